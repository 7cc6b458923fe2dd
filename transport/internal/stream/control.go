package stream

import (
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/data"
)

// Control is a message about the stream itself. Exactly one field is set.
type Control struct {
	Hello   *Hello   `json:"hello,omitempty"`
	Welcome *Welcome `json:"welcome,omitempty"`
	Assign  *Assign  `json:"assign,omitempty"`
	// Verify asks a spare to read the shard that it claims, so that its rows can be compared with the owner's.
	Verify *Assign `json:"verify,omitempty"`
	// Loaded answers the stream's first Assign or Verify, once the shard has been read.
	Loaded *shards.Inventory `json:"loaded,omitempty"`
	End    *End              `json:"end,omitempty"`
}

// Hello is a worker's first message. Hello.Version, End.Code and End.Reason keep their form
// in every version of the protocol, so that any two releases can tell that they differ.
type Hello struct {
	Version int    `json:"version"`
	Job     string `json:"job"`
	// Name is unique to one start of one process, and is its name in gossip too.
	Name string `json:"name"`
	// Shard is the shard that the worker claims, if any.
	Shard *int `json:"shard,omitempty"`
	// Standby lists the shards that it could take over.
	Standby []int `json:"standby,omitempty"`
	// FirstMaster is the name of the first master that welcomed it, if any has.
	FirstMaster string `json:"first_master,omitempty"`
}

// Returning reports whether the worker has been welcomed before, by this master or an earlier one.
func (h *Hello) Returning() bool { return h.FirstMaster != "" }

// Welcome answers an acceptable Hello. The worker then waits for Assign.
type Welcome struct {
	Name string `json:"name"`
	// Held says that another worker holds the shard claimed.
	Held bool `json:"held,omitempty"`
}

// Assign makes the worker the one owner of a shard, for as long as the stream lasts.
type Assign struct {
	Shard int `json:"shard"`
	// Shards is the number of shards in the job.
	Shards int `json:"shards"`
	// Input holds the input options given to the master.
	Input data.Options `json:"input,omitzero"`
}

// EndCode tells the receiver of End how the job ended, and so whether to reconnect.
type EndCode string

// The end codes.
const (
	// Finished says that the job converged and its model is saved.
	Finished EndCode = "finished"
	// Limit says that the job stopped short of its tolerance.
	Limit EndCode = "limit"
	// BadInput says that the user has to correct the options or the data.
	BadInput EndCode = "bad-input"
	// Failed is any other fault that trying again would not fix.
	Failed EndCode = "failed"
	// Unavailable says that the sender is leaving but the job may go on, so a worker should reconnect.
	Unavailable EndCode = "away"
)

// End is either side's last message. The other side acknowledges it by ending the stream.
type End struct {
	Code   EndCode `json:"verdict"`
	Reason string  `json:"reason,omitempty"`
	// Misfit is set if a worker is refused because it seems to be of another job.
	Misfit Misfit `json:"misfit,omitempty"`
	// Trained goes with Finished to a worker whose rows the master has not checked.
	Trained *Trained `json:"trained,omitempty"`
}

// Misfit is how a worker differs from those of the master's job.
type Misfit string

// The misfits.
const (
	OtherJobName Misfit = "job"
	NoSuchShard  Misfit = "shard"
)

// Trained says which rows a finished job had in one shard, and how they were read.
type Trained struct {
	Assign
	Fingerprint string `json:"fingerprint"`
}

// Error implements error: it is how Conn.Receive reports an End.
func (e *End) Error() string { return e.Reason }
