"""``swarmgap verify``."""

from pathlib import Path
from typing import Annotated

import typer

from swarmgap._cli.market import Market
from swarmgap._cli.options import flag, given


def verify(
    *,
    certificate: Annotated[
        Path, typer.Argument(help="The certificate.", metavar="FILE", show_default=False)
    ],
    source: Annotated[
        list[Path] | None,
        typer.Argument(
            help="The data files or the model file, to confirm that they are the certificate's.",
            metavar="[SOURCE]",
            show_default=False,
        ),
    ] = None,
    market: Market,
    json: Annotated[bool, flag("Print one JSON document.", "--json", panel="Output")] = False,
) -> int:
    """Check a certificate in exact arithmetic, and show the bound that it proves."""
    from swarmgap.baselines.certificates import verifying
    from swarmgap.model.scripts.running import printing_to_stderr
    from swarmgap.reporting.records.documents import FORMAT
    from swarmgap.reporting.render.files import as_json
    from swarmgap.reporting.render.layout import paragraph

    with printing_to_stderr():
        verification = verifying.verify(certificate, source or None, **given(market))
    if json:
        print(as_json({"format": FORMAT, **verification.to_dict()}), end="")
    else:
        print("\n".join(map(paragraph, str(verification).splitlines())))
    return 0
