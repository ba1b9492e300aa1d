"""The model from which version 1 wrote the other files in this folder, by `save` and by `drbd convert`."""

import drbd_dsl as d

main = d.Component("main pump", d.Weibull(shape="1.5", scale=8))
spare, left, right, reserve, fan, belt = (
    d.Component(name, d.Exponential(f"{rate}/7"))
    for rate, name in enumerate(["spare", "left", "right", "reserve", "fan", "belt"], 1)
)
valve = d.Component("valve", d.Bernoulli("0.01"))
seal = d.Component("seal", d.Gamma(shape=2, scale=3))
shaft = d.Component("shaft", d.LogNormal(mu=1, sigma="0.5"))
active, dormant = d.spare_states(spare, main=main, dormancy="0.3")
Q = d.series(
    (active >> main) * (main >> dormant),
    d.parallel(*d.shared_spares([left, right], [reserve], dormancy=0)),
    d.k_of_n(2, valve, seal, shaft),
    fan << belt,
)
