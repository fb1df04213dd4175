// Package algorithms is the catalogue of methods, and the one way to run any of them.
//
// [Solve] takes a problem and the name of a catalogue entry, or a method that
// the caller has configured or written. The packages below this one hold the
// method families that have options of their own.
package algorithms

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/suggest"
	"github.com/stagger-opt/stagger/problem"
)

// Asynchrony says what is known about running a method asynchronously.
type Asynchrony string

const (
	// Proved means that a source proves convergence under bounded delay, for short enough steps.
	Proved Asynchrony = "proved"
	// Heuristic means that no proof is known; the guard and the certificate protect the answer.
	Heuristic Asynchrony = "heuristic"
	// Serial means that updates are made one at a time, though full passes may run in parallel.
	Serial Asynchrony = "serial"
)

// Entry is one line of the catalogue.
type Entry struct {
	Name   string     `json:"name"`
	Solves string     `json:"solves"`
	Async  Asynchrony `json:"async"`
	Source string     `json:"source"`
	// New returns the method for a valid problem, or says why it cannot solve it.
	// It is cheap: the work of setting up belongs in the method's Start.
	New func(problem.Problem) (engine.Method, error) `json:"-"`

	// preferred marks the entry that "auto" takes for the problems it accepts, linear models aside.
	preferred bool
}

// Catalogue returns every method, family by family.
func Catalogue() []Entry {
	return slices.Concat(
		linearEntries(), smartEntries(), decouplingEntries(), monotoneEntries(),
		primalDualEntries(), adaptiveEntries(),
	)
}

// Lookup returns the entry with the given name.
func Lookup(name string) (Entry, error) {
	var names []string
	for _, entry := range Catalogue() {
		if entry.Name == name {
			return entry, nil
		}
		names = append(names, entry.Name)
	}
	if nearest, ok := suggest.Nearest(name, append(names, "auto")); ok {
		return Entry{}, fmt.Errorf("%w: there is no algorithm %q; did you mean %q?", engine.ErrOptions, name, nearest)
	}
	return Entry{}, fmt.Errorf("%w: there is no algorithm %.60q; the names are auto, %s",
		engine.ErrOptions, name, strings.Join(names, ", "))
}

// builder is an entry's constructor.
type builder = func(problem.Problem) (engine.Method, error)

// wrongTemplateError says that a method does not take a kind of problem at all.
type wrongTemplateError struct{ given problem.Problem }

func (e wrongTemplateError) Error() string { return fmt.Sprintf("it does not take a %T", e.given) }

// on turns a constructor for one template into a builder.
func on[P problem.Problem](build func(P) (engine.Method, error)) builder {
	return func(p problem.Problem) (engine.Method, error) {
		if template, ok := p.(P); ok {
			return build(template)
		}
		return nil, wrongTemplateError{p}
	}
}

// anyOf returns a builder that asks the one of builders that takes the problem's template.
func anyOf(builders ...builder) builder {
	return func(p problem.Problem) (engine.Method, error) {
		for _, build := range builders {
			method, err := build(p)
			if _, wrong := err.(wrongTemplateError); !wrong { //nolint:errorlint // on returns it unwrapped
				return method, err
			}
		}
		return nil, wrongTemplateError{p}
	}
}
