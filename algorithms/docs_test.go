package algorithms_test

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stagger-opt/stagger/algorithms"
)

var update = flag.Bool("update", false, "rewrite the table in docs/methods.md")

func TestTheDocsListTheCatalogue(t *testing.T) {
	const page, header = "../docs/methods.md", "| Name | Solves | Asynchronous | Source |\n|---|---|---|---|\n"
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	got := strings.ReplaceAll(string(text), "\r\n", "\n")
	want, _, _ := strings.Cut(got, header)
	want += header
	for _, entry := range algorithms.Catalogue() {
		want += fmt.Sprintf("| `%s` | %s | %s | %s |\n", entry.Name, entry.Solves, entry.Async, entry.Source)
	}
	if *update {
		if err := os.WriteFile(page, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if got != want {
		t.Error("the table is out of date; run: go test ./algorithms -run Docs -update")
	}
}
