"""Maps from a free vector to a declaration's variables. They never change a posterior.

To *place* a variable is to define it by free variables, so that its posterior is roughly a
standard normal in them. ``maps`` has the tools for that, and ``effects`` places the rates and the
effects. Each other module's ``place`` does the claims' sizes for one declaration. All of them read
the first estimates of ``inference.targets``, as in ``coordinates["xi_estimate"]``.
"""
