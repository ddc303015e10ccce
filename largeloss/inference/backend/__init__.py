"""How a log density is evaluated: by the vector machine, where it knows every operation.

PyTensor takes half a minute to compile a model with types and years. Here ``posterior`` builds the
declaration's graph, ``compiling`` walks it with the data at hand, ``folding`` simplifies what
depends on the free variables, ``assembling`` writes that as instructions, and ``machine`` runs
them. ``density`` does all of this for one target.

A value is *live* if it depends on the free variables, and is otherwise a constant array.
"""
