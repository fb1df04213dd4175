package harness

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	journalName    = "unfinished.jsonl"
	journalVersion = 1
)

// journal keeps the runs of an unfinished grid, one JSON line each. With no folder it keeps nothing.
type journal struct {
	file *os.File
	runs map[string]Run
}

type journalLine struct {
	Version int    `json:"version"`
	Key     string `json:"key"`
	Run     Run    `json:"run"`
}

func openJournal(dir string) (*journal, error) {
	j := &journal{runs: map[string]Run{}}
	if dir == "" {
		return j, nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, journalName)
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for text := range bytes.Lines(content) {
		var line journalLine
		err := json.Unmarshal(text, &line)
		if line.Version > journalVersion {
			return nil, invalid("%s has version %d, from a later release; finish it with that, or remove it", path, line.Version)
		}
		if err == nil && line.Run.Status != "" { // a line that a crash cut short is run again
			j.runs[line.Key] = line.Run
		}
	}
	j.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	return j, err
}

func (j *journal) add(key string, run Run) error {
	if j.file == nil || run.Status == Failed { // its cause may be mended before resuming
		return nil
	}
	text, err := json.Marshal(journalLine{journalVersion, key, run})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.file, "\n%s", text) // the break comes first, to end a line cut short
	return err
}

func (j *journal) close() {
	if j.file != nil {
		j.file.Close()
	}
}

func (j *journal) remove() error {
	if j.file == nil {
		return nil
	}
	j.close()
	return os.Remove(j.file.Name())
}

// key identifies a run by all that its outcome depends on, so that after a change
// of the data, the options or the machine, old runs are not taken for new ones.
func (g *grid) key(c *cell, repeat int) string {
	shared := g.Engine
	shared.Seed += uint64(repeat)
	return fmt.Sprintf("%016x", fingerprint([]any{c.Setting, g.prints[c.Problem], c.delay.fingerprint(), shared, g.machine}))
}
