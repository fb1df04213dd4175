package main

import (
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

// reportFlags are the flags of every command that writes an experiment's report.
type reportFlags struct {
	dir  string
	json bool
}

// findings is the outcome of an experiment.
type findings interface {
	Write(dir string) error
	WriteText(io.Writer) error
	WriteJSON(io.Writer) error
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
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return usagef("--out: %w", err)
	}
	return nil
}

func (f *reportFlags) deliver(cmd *cobra.Command, found findings) error {
	show := found.WriteText
	if f.json {
		show = found.WriteJSON
	}
	showErr := show(cmd.OutOrStdout())
	if f.dir != "" {
		if err := found.Write(f.dir); err != nil {
			return err
		}
		cmd.PrintErrln("wrote", filepath.Join(f.dir, "report.html"))
	}
	return showErr
}
