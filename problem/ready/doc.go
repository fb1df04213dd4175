// Package ready holds ready-made problems. Each constructor checks its input and
// returns one of package problem's templates, to be given to algorithms.Solve.
package ready
