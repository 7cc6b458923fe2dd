package data

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/usage"
)

func agree(shards []*Table, task Task) (Schema, error) {
	var descriptions []Description
	for _, shard := range shards {
		d, err := shard.Describe(task)
		if err != nil {
			return Schema{}, err
		}
		descriptions = append(descriptions, d)
	}
	return Agree(descriptions, task)
}

func readText(r Reader, text string) (*Table, error) {
	r.Stdin = strings.NewReader(text)
	return r.Read([]string{"-"})
}

// prepare takes each text through all three steps as a shard, and renders the rows.
func prepare(r Reader, task Task, texts ...string) (string, Schema, error) {
	var shards []*Table
	for _, text := range texts {
		table, err := readText(r, text)
		if err != nil {
			return "", Schema{}, err
		}
		shards = append(shards, table)
	}
	s, err := agree(shards, task)
	if err != nil {
		return "", s, err
	}
	rows, err := render(s, shards...)
	return rows, s, err
}

// render writes rows as "target*weight feature:value …", with | between them.
func render(s Schema, shards ...*Table) (string, error) {
	var rows []string
	for _, shard := range shards {
		e, err := shard.Bind(s)
		if err != nil {
			return "", err
		}
		row := 0
		for _, b := range e.Blocks {
			for i := range b.Len() {
				var text strings.Builder
				if e.Target != nil {
					fmt.Fprint(&text, e.Target[row])
				}
				if e.Weight != nil {
					fmt.Fprint(&text, "*", e.Weight[row])
				}
				index, value := b.Row(i)
				for k, j := range index {
					name, v := s.Name(j), 1.0
					if name == "" {
						name = fmt.Sprint(j)
					}
					if value != nil {
						v = value[k]
					}
					fmt.Fprint(&text, " ", name, ":", v)
				}
				rows = append(rows, text.String())
				row++
			}
		}
	}
	return strings.Join(rows, "|"), nil
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	if !errors.Is(err, usage.Err) {
		t.Errorf("got %v; want a usage error with %q", err, parts)
		return
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("the message %q lacks %q", err, part)
		}
	}
}

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func utf16LE(text string) string {
	var b []byte
	for _, r := range text {
		b = append(b, byte(r), byte(r>>8))
	}
	return string(b)
}
