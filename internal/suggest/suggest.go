// Package suggest finds the name that a mistyped one was meant to be.
package suggest

import (
	"slices"
	"strings"
)

// Nearest returns the known name that is closest to typed, if one is close enough to be a slip.
func Nearest(typed string, known []string) (string, bool) {
	const longest = 100
	if len(known) == 0 || len(typed) > longest {
		return "", false
	}
	typed = strings.ToLower(typed)
	nearest := slices.MinFunc(known, func(a, b string) int { return distance(typed, a) - distance(typed, b) })
	if distance(typed, nearest) <= max(2, len(nearest)/3) {
		return nearest, true
	}
	for _, name := range known { // as "tolerance" for "tol"
		if min(len(name), len(typed)) >= 3 && (strings.HasPrefix(typed, name) || strings.Contains(name, typed)) {
			return name, true
		}
	}
	return "", false
}

// distance counts the bytes to insert, delete or change, and the neighbours to swap, to turn a into b.
func distance(a, b string) int {
	table := make([][]int, len(a)+1)
	for i := range table {
		table[i] = make([]int, len(b)+1)
		for j := range table[i] {
			switch {
			case i == 0 || j == 0:
				table[i][j] = i + j
			case a[i-1] == b[j-1]:
				table[i][j] = table[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				table[i][j] = 1 + min(table[i-2][j-2], table[i-1][j], table[i][j-1])
			default:
				table[i][j] = 1 + min(table[i-1][j-1], table[i-1][j], table[i][j-1])
			}
		}
	}
	return table[len(a)][len(b)]
}
