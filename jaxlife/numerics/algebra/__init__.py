"""Evaluates a textbook formula as a careful programmer would have written it.

`reading` turns a traced function into `expressions`, which `calculus` differentiates. `rewriting`
replaces the differences and quotients that would lose digits, with the help of `ends`. Then
`evaluation` computes the result in `scaled` numbers, which neither underflow nor overflow.
"""
