"""Self-consistent factors at infinite volume, from rounds of simulation at fixed factors.

`target` says what is sought, `scatter` and `volume` how far a round's mean can lie from the truth,
`solution` combines all rounds, and `plan` chooses the next. `tuner` goes round that loop, with
`rounds` and `sampling` to simulate, and `report` gives the outcome.
"""
