package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/stagger-opt/stagger/internal/atomicfile"
)

// reportFlags are the flags of every command that writes an experiment's report.
type reportFlags struct {
	dir  string
	json bool
}

func (f *reportFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.dir, "out", "", "the folder for report.html, results.csv, results.json and the SVG charts (default: only print)")
	cmd.Flags().BoolVar(&f.json, "json", false, "print one JSON value")
}

// prepare makes the folder, so that a bad path is found before the runs and not after.
func (f *reportFlags) prepare() error {
	if f.dir == "" {
		return nil
	}
	err := os.MkdirAll(f.dir, 0o777)
	if err == nil {
		err = atomicfile.Check(filepath.Join(f.dir, "report.html"))
	}
	if err != nil {
		return usagef("--out: %w", err)
	}
	return nil
}

// statusLine redraws one line of standard error, if that is a terminal.
type statusLine struct {
	out   io.Writer
	next  time.Time
	drawn int
}

func newStatusLine(cmd *cobra.Command) *statusLine {
	if file, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &statusLine{out: file}
	}
	return &statusLine{out: io.Discard}
}

func (l *statusLine) show(text string) {
	if now := time.Now(); now.After(l.next) {
		fmt.Fprintf(l.out, "\r%-*s", l.drawn, text)
		l.next, l.drawn = now.Add(redrawEvery), len(text)
	}
}

func (l *statusLine) clear() { fmt.Fprintf(l.out, "\r%*s\r", l.drawn+len("^C"), "") }
