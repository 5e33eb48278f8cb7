"""The words of vendors and languages for dates, assets and the fields of a quote.

Words are compared without case, accents, spaces or punctuation.
"""

import re
import unicodedata
from functools import lru_cache


def plain(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def spelling(name: str) -> str:
    """A name without what typing varies: case, width and a last full stop. A and a stay apart."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".") if name[2:] else name


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(map(plain, words.split()))


DATES = vocabulary(
    """date dates datetime timestamp time day week month quarter year period data datum fecha
    dia giorno tag jour zeit periodo periode mese monat mois mes anno jahr année año ano semana
    woche settimana semaine tarih dato tanggal дата 日付 日付け 年月日 年月 日期 时间 時間
    交易日期 날짜 일자 datadate caldt dlycaldt mthcaldt tradedate trddt pricedate yyyymm
    unix epoch unixtime unixtimestamp epochtime opentime closetime yyyymmdd dtyyyymmdd
    ngày päivämäärä"""
)
IDENTIFIERS = vocabulary("permno lpermno gvkey secid")
"""Codes that stay with an asset when its ticker changes."""
TICKERS = vocabulary(
    """ticker tickers symbol symbols tic ric asset assets instrument security stock code codice
    codigo simbolo symbole tscode stkcd titolo activo ativo actif titre wertpapier aktie тикер
    代码 股票代码 证券代码 コード 銘柄コード 종목코드"""
)
NAMES = vocabulary(
    """name names id isin cusip sedol wkn permco company comnam conm fund variable series nome
    nom nombre bezeichnung 名称 股票名称 銘柄 銘柄名 종목명"""
)
ASSETS = IDENTIFIERS | TICKERS | NAMES
COUNTER = re.compile(r"(?i)|#|n|no\.?|nr\.?|id|index|obs|row|unnamed: 0[.\d]*|level_0|\.\.\.1")
"""The headings of a column that numbers the rows."""
TOTALS = vocabulary(
    "total totals totale totaal sum summe gesamt somma somme suma итого 合計 合计 总计"
)

WEIGHTS = vocabulary(
    """weight weights allocation holding holdings share portfolioweight currentweight peso pesi
    ofnetassets ofassets ofportfolio offund percentofaccount percentofportfolio percentofassets
    gewicht gewichtung anteil poids pondération ponderación вес 权重 比重 比率 ウェイト 비중"""
)

_FIELDS = {
    "adjusted": """adjusted adj adjprice priceadjusted totalreturnindex totreturnind
        totreturnindexgrossdvds totreturnindexnetdvds 复权收盘价 后复权收盘价 前复权收盘价
        累计净值""",
    "crsp": "ret dlyret mthret",
    "close": """close closing closelast lastclose pxlast pxclose officialclose schluss
        schlusskurs chiusura cierre clôture fermeture fechamento fecho slot slotkoers zamknięcie
        kapanış закрытие 終値 收盘 收盘价 收盤 收盤價 收市 종가 prc dlyprc mthprc prccd prccm
        clsprc stängningskurs slutkurs sluttkurs lukkekurs päätöskurssi penutupan đóngcửa""",
    "price": """price prices last lasttrade trdprc1 cflast settle settlement pxsettle nav
        navpershare netassetvalue kurs zuletzt letzter preis ultimo ultima prezzo precio preço
        prix cours dernier cotação laatste koers ostatnio senaste şimdi fiyat terakhir цена 価格
        株価 基準価額 价格 单位净值 현재가 lầncuối""",
    "value": "value values valore valor valeur wert level mid pxmid",
    "return": """return returns retx totalreturn dailyreturn dailyreturns monthlyreturn
        logreturn monthlyreturns logreturns rendimento rendimenti rendite rendement retorno
        收益率 リターン""",
    "open": """open opening pxopen openprc eröffnung eröffn eröffnungskurs erster apertura
        ouverture ouv ouvr abertura otwarcie açılış откр 始値 开盘 开盘价 開盤 開盤價 開市 시가
        öppningskurs öppen åbning åpning pembukaan mở mởcửa""",
    "high": """high pxhigh high1 askhi hoch höchstkurs tageshoch massimo máximo máxima haut
        plushaut hoog najwyższy yüksek макс 高値 高 最高 最高价 最高價 고가 högsta tertinggi cao""",
    "low": """low pxlow low1 bidlo tief tiefstkurs tagestief minimo mínima bas plusbas laag
        najniższy düşük мин 安値 低 最低 最低价 最低價 저가 lägsta terendah thấp""",
    "volume": """volume volumes vol pxvolume volumen volumi wolumen stücke hac объём 出来高
        売買高 交易量 成交量 거래량 cshtrd volym khốilượng""",
    "other": """change chg pctchange changepercent var variation variazione net bid ask pxbid
        pxask vwap turnover trades dividend dividends dividendamount divcash stocksplits splits
        split splitfactor splitcoefficient capitalgains openint openinterest marketcap mktcap mcap
        shrout cfacpr sharesoutstanding totalnetassets prevclose previousclose preclose amount
        umsatz 涨跌幅 涨跌额 成交额 前日比 変化率 변동 изм fark""",
}
_ADJUSTED = vocabulary(
    """adj adjusted ajustado ajustée ajusté aggiustata rettificata bereinigter 調整後 調整済み
    调整后 수정"""
)
_FIELD_OF = {word: kind for kind, words in _FIELDS.items() for word in vocabulary(words)}
_FIELD_OF |= {
    spelling: kind
    for word, kind in _FIELD_OF.items()
    if kind in ("close", "price", "open", "high", "low")
    for price in ("price", "prezzo", "preciode", "preçode", "coursde")
    for spelling in (word + price, price + word)
}
_FIELD_OF |= {
    spelling: "adjusted" if kind in ("close", "price") else "other"
    for word, kind in _FIELD_OF.items()
    if kind in ("close", "price", "open", "high", "low", "volume")
    for adjusted in _ADJUSTED
    for spelling in (adjusted + word, word + adjusted)
}

PRICES = ("adjusted", "close", "price")
RETURNS = ("crsp", "return")
PREFERRED = ("adjusted", "crsp", "close", "price", "value", "return")
"""The fields that can stand for an asset, the best first. CRSP adjusts returns, not prices."""

_MONTH_NAMES = """
    january february march april may june july august september october november december
    januar februar märz april mai juni juli august september oktober november dezember
    janvier février mars avril mai juin juillet août septembre octobre novembre décembre
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
    januari februari maart april mei juni juli augustus september oktober november december
    jänner feb mrz apr maj jun jul aug sep okt nov des
    jan feb mrt apr may jun jul aug sep okt nov dec
    stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada
    grudnia ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
    января февраля марта апреля мая июня июля августа сентября октября ноября декабря
    январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
"""
MONTHS = {
    plain(name)[:length]: k % 12 + 1
    for k, name in enumerate(_MONTH_NAMES.split())
    for length in (3, 4, 5, None)
    if plain(name)[:length] != "jui"  # juin or juillet
}


def bare(name: str) -> str:
    """A heading without its number and its unit: ``4. Close (USD)`` is ``close``."""
    return plain(re.sub(r"^\d\w?\. |[(\[（].*[)\]）]|[ _](?:in )?(?:USD|EUR|GBP)$", "", name))


@lru_cache(maxsize=1024)
def field_of(name: str) -> str | None:
    """The kind of field of a quote that this heading names, if any."""
    return _FIELD_OF.get(plain(name)) or _FIELD_OF.get(bare(name))


def could_be_ticker(name: str) -> bool:
    """Whether a name is spelled like a ticker. LOW, OPEN, NAV and DAY are tickers and words."""
    return bool(re.fullmatch("[A-Z]{1,4}", name))


def is_date_name(name: str) -> bool:
    parts = re.split(r"[ _.]", name.casefold())
    named = bare(name) in DATES or name == "ts"  # TS is a ticker.
    return named or not {"date", "datum", "fecha", "timestamp", "unix"}.isdisjoint(parts)


def is_asset_name(name: str) -> bool:
    """Whether this heads a column of assets, as ``Symbol`` and ``SecuritiesCode`` do."""
    last = re.split("[ _]|(?<=[a-z])(?=Code|Symbol|Ticker)", name)[-1]
    return bare(name) in ASSETS or plain(last) in TICKERS | {"name", "id"}


def is_known(word: str) -> bool:
    return plain(word) in DATES | ASSETS | WEIGHTS | {"年", "년"} or field_of(word) is not None
