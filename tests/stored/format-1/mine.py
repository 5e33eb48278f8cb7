def sampling(form, rng, batch=20):
    while form.remaining:
        form.evaluate(form.repair(rng.uniform(form.lower, form.upper, (batch, len(form.names)))))
