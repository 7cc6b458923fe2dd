// Package shards says where a worker gets the rows of the shard that it is given, and
// whether the shards of a job make one data set.
package shards

import "github.com/spyglass/spyglass/internal/data"

// Source gives a worker its rows.
type Source interface {
	// Check refuses a shard that clearly cannot be loaded, such as one whose file is missing. It reads no rows.
	Check(shard int) error
	// CheckCount refuses a job of count shards if the shard's data was cut into another
	// number. It returns warnings where it cannot be sure. It reads no rows.
	CheckCount(shard, count int) ([]string, error)
	// Options returns how the shard is to be read, given the master's options. The
	// worker loads it again only if these change.
	Options(shard int, fromMaster data.Options) data.Options
	Load(shard int, o data.Options) (*data.Table, error)
}

// Func is a Source that reads its shards in its own way, whatever the master's options.
type Func func(shard int) (*data.Table, error)

// Check implements Source.
func (Func) Check(int) error { return nil }

// CheckCount implements Source.
func (Func) CheckCount(int, int) ([]string, error) { return nil, nil }

// Options implements Source.
func (Func) Options(int, data.Options) data.Options { return data.Options{} }

// Load implements Source.
func (f Func) Load(shard int, _ data.Options) (*data.Table, error) { return f(shard) }
