"""States, channels, measurements and generators: the public classes, and the rooms behind them.

Start with generator.py, and follow `evolve` into clocks.py. An object holds a tree of linear maps (maps/),
which dynamics/ and time_dependent/ solve. results/ turns that into formulas, numbers and proofs, and
physicality/ into verdicts. reference/ is the numerical side against which all of them are checked.
"""
