package shards

import (
	"path/filepath"
	"slices"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/job"
)

const (
	// These keep an inventory well within the size of a control message.
	maxListedFiles, maxWarnings = 500, 20
	// Fewer rows than minDistinctiveRows may equal some others by chance.
	minDistinctiveRows = 100
)

// Inventory is what a worker tells the master of the shard that it has read. It holds no rows.
type Inventory struct {
	Fingerprint string `json:"fingerprint"`
	Rows        int    `json:"rows"`
	Features    int    `json:"features"`
	// Files lists the first of the shard's FileCount files.
	Files     []File `json:"files,omitempty"`
	FileCount int    `json:"file_count,omitempty"`
	// Parts says which files a manifest lists, and UnlistedRows counts the rows of the rest.
	Parts        []Parts  `json:"parts,omitempty"`
	UnlistedRows int      `json:"unlisted_rows,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
}

// File is one of a shard's files.
type File struct {
	Name string `json:"name"`
	// Key is equal for copies of one file, and empty for a file without rows.
	Key string `json:"key,omitempty"`
}

// Parts is some of the files of one split, by their numbers in it.
type Parts struct {
	data.Split
	Numbers []int `json:"numbers"`
}

// TakeInventory describes a table that has the given fingerprint.
func TakeInventory(table *data.Table, fingerprint string) Inventory {
	files := table.Files()
	v := Inventory{Fingerprint: fingerprint, Rows: table.Len(), Features: table.Features(), FileCount: len(files), UnlistedRows: table.Len()}
	first := 0
	for _, file := range files {
		if len(v.Files) < maxListedFiles {
			v.Files = append(v.Files, File{file.Name, fileKey(table, fingerprint, file, first)})
		}
		if file.Split != nil {
			v.addPart(file)
		}
		first += file.Rows
	}
	v.Warnings = slices.Clone(table.Warnings()[:min(len(table.Warnings()), maxWarnings)])
	return v
}

// fileKey returns the Key of the file whose rows start at first.
func fileKey(table *data.Table, fingerprint string, file data.File, first int) string {
	if file.Rows == 0 {
		return ""
	}
	if file.Rows < table.Len() {
		fingerprint = table.Slice(first, first+file.Rows).Fingerprint()
	}
	if file.Rows < minDistinctiveRows {
		return fingerprint + " " + filepath.Base(file.Name)
	}
	return fingerprint
}

func (v *Inventory) addPart(file data.File) {
	k := slices.IndexFunc(v.Parts, func(p Parts) bool { return p.Split == *file.Split })
	if k < 0 {
		k = len(v.Parts)
		v.Parts = append(v.Parts, Parts{Split: *file.Split})
	}
	v.Parts[k].Numbers = append(v.Parts[k].Numbers, file.Shard)
	v.UnlistedRows -= file.Rows
}

// Valid reports whether TakeInventory can have made v, which comes from another machine.
func (v *Inventory) Valid() bool {
	valid := v.Fingerprint != "" && min(v.Rows, v.Features, v.UnlistedRows) >= 0 && len(v.Files) == min(v.FileCount, maxListedFiles)
	for _, p := range v.Parts {
		valid = valid && p.Rows >= 0 && p.Shards <= job.MaxShards && len(p.Numbers) > 0 && slices.Min(p.Numbers) >= 0 && slices.Max(p.Numbers) < p.Shards
	}
	return valid
}

// FileNames names the shard's files for a message.
func (v *Inventory) FileNames() string {
	if v.FileCount == 0 {
		return "rows made in memory"
	}
	var names []string
	for _, file := range v.Files {
		names = append(names, output.Printable(file.Name))
	}
	return diag.NameFiles(names, v.FileCount)
}
