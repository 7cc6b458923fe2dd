package shards

import (
	"fmt"
	"slices"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/manifest"
)

// Check refuses the shards of a job, in order, unless they make one data set: no rows
// twice, and every shard of any split that they draw on. It returns warnings of what
// it allows and cannot vouch for.
func Check(shards []*Inventory, allowDuplicates bool) (warnings []string, err error) {
	duplicate := findDuplicate(shards)
	if duplicate != "" {
		if !allowDuplicates {
			return nil, usage.Errorf("%s; check which files each worker reads, or give MasterConfig.AllowDuplicateShards to count them twice", duplicate)
		}
		warnings = append(warnings, duplicate+", which count twice")
	}
	splits := findSplits(shards)
	var lacking *split
	missingRows := 0
	for _, s := range splits {
		_, rows := s.missing()
		missingRows += rows
		if rows > 0 && lacking == nil {
			lacking = s
		}
	}
	if lacking == nil {
		return warnings, nil
	}
	unlisted, unlistedRows := findUnlisted(shards)
	missing, _ := lacking.missing()
	lack := fmt.Sprintf("%s is of a split into %d shards, and no worker has its %s", name(shards, lacking.holder), lacking.Shards, diag.NameShards(missing))
	switch {
	case missingRows == unlistedRows:
		// It looks as if a shard's file was copied to its machine without the manifest.
		return append(warnings, fmt.Sprintf("%s has no manifest, and is taken to be of the same split as %s because the numbers of rows fit; copy %s beside it to have that checked",
			name(shards, unlisted), name(shards, lacking.holder), manifest.Name)), nil
	case len(splits) > 1:
		other := splits[0]
		if other == lacking {
			other = splits[1]
		}
		return nil, differentSplits(shards, lacking.holder, other.holder)
	case unlistedRows > 0 && unlisted != lacking.holder:
		return nil, differentSplits(shards, lacking.holder, unlisted)
	case duplicate != "":
		return append(warnings, lack), nil // the duplicates that were allowed stand in their place
	}
	return nil, usage.Errorf("%s; give each file to a worker, with MasterConfig.Shards=%d, or, to train on part of a split, link those files into another directory", lack, lacking.Shards)
}

// name returns a shard's number and files, for a message.
func name(shards []*Inventory, shard int) string {
	return fmt.Sprintf("shard %d (%s)", shard, shards[shard].FileNames())
}

func differentSplits(shards []*Inventory, a, b int) error {
	both := name(shards, min(a, b)) + " and " + name(shards, max(a, b))
	if a == b {
		both = "the files of " + name(shards, a)
	}
	return usage.Errorf("%s are of different splits, which the job does not hold whole; stop any worker that is left from another job, and give every worker the files of one split", both)
}

// findDuplicate describes the first rows that two shards both hold, or returns "".
func findDuplicate(shards []*Inventory) string {
	type holder struct {
		shard int
		file  string
	}
	byFingerprint, byKey := map[string]int{}, map[string]holder{}
	for shard, v := range shards {
		if earlier, seen := byFingerprint[v.Fingerprint]; seen && v.Rows > 0 && !equalByChance(shards[earlier], v) {
			return fmt.Sprintf("shards %d and %d hold the same rows (%s; %s)", earlier, shard, shards[earlier].FileNames(), v.FileNames())
		}
		byFingerprint[v.Fingerprint] = shard
		for _, file := range v.Files {
			if earlier, seen := byKey[file.Key]; seen && file.Key != "" && earlier.shard != shard {
				return fmt.Sprintf("shards %d and %d hold some of the same rows (%s; %s)", earlier.shard, shard, output.Printable(earlier.file), output.Printable(file.Name))
			}
			byKey[file.Key] = holder{shard, file.Name}
		}
	}
	return ""
}

// equalByChance reports whether two shards with equal rows are small, unchanged and different parts of one split.
func equalByChance(a, b *Inventory) bool {
	if a.Rows >= minDistinctiveRows || len(a.Parts) != 1 || len(b.Parts) != 1 || len(a.Warnings)+len(b.Warnings) > 0 {
		return false
	}
	return a.Parts[0].Split == b.Parts[0].Split && !slices.Equal(a.Parts[0].Numbers, b.Parts[0].Numbers)
}

// split is a split that a job draws on.
type split struct {
	data.Split
	// holder is the first shard of the job that has some of it.
	holder int
	held   map[int]bool // by number in the split
}

// findSplits returns the splits in the order of their holders.
func findSplits(shards []*Inventory) []*split {
	var splits []*split
	known := map[data.Split]*split{}
	for shard, v := range shards {
		for _, parts := range v.Parts {
			s := known[parts.Split]
			if s == nil {
				s = &split{Split: parts.Split, holder: shard, held: map[int]bool{}}
				known[parts.Split] = s
				splits = append(splits, s)
			}
			for _, number := range parts.Numbers {
				s.held[number] = true
			}
		}
	}
	return splits
}

// missing returns the split's shards that have rows and no worker, and their number of rows.
func (s *split) missing() (numbers []int, rows int) {
	for number := range s.Shards {
		size := data.ShardStart(s.Rows, s.Shards, number+1) - data.ShardStart(s.Rows, s.Shards, number)
		if size > 0 && !s.held[number] {
			numbers = append(numbers, number)
			rows += size
		}
	}
	return numbers, rows
}

// findUnlisted returns the first shard with rows that no manifest lists, and the number of such rows in all.
func findUnlisted(shards []*Inventory) (first, rows int) {
	for shard, v := range shards {
		if rows == 0 {
			first = shard
		}
		rows += v.UnlistedRows
	}
	return first, rows
}
