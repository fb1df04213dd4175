package main

import (
	"encoding/json"
	"strings"
	"testing"
)

// outcome is what one command line did.
type outcome struct {
	status         int
	stdout, stderr string
}

func execute(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestAlgorithmsListsEveryField(t *testing.T) {
	var entries []map[string]string
	if err := json.Unmarshal([]byte(execute(t, "", "algorithms", "--json").stdout), &entries); err != nil || len(entries) == 0 {
		t.Fatalf("%d entries, error %v", len(entries), err)
	}
	for _, entry := range entries {
		for _, name := range []string{"name", "solves", "async", "source"} {
			if entry[name] == "" {
				t.Errorf("%v lacks %s", entry, name)
			}
		}
	}
}

func TestBadCommandLinesExitWithTwo(t *testing.T) {
	for _, args := range [][]string{{"trian"}, {"algorithms", "--jsno"}, {"algorithms", "extra"}, {"solve", "nothing"}} {
		if got := execute(t, "", args...); got.status != 2 || got.stdout != "" || got.stderr == "" {
			t.Errorf("%v: %+v", args, got)
		}
	}
}
