// Package smart is Davis's "SMART: The Stochastic Monotone Aggregated
// Root-Finding Algorithm", which finds a root of the mean of n operators Sᵢ on m
// blocks of coordinates. An update draws an operator i and some blocks, and for
// each drawn block j sets
//
//	xⱼ ← xⱼ − λ/(qⱼ·m) · ((Sᵢ(x)ⱼ − yᵢⱼ)/(n·pᵢⱼ) + mean of the y·ⱼ),
//
// where qⱼ is the chance of block j, and pᵢⱼ that of operator i given the block.
// The duals yᵢ remember past values of the operators.
//
// [Constants] and [Table] give the paper's step sizes and rates. Numbers of
// equations, theorems and algorithms in this package are the paper's.
package smart
