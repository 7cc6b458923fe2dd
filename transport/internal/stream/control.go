package stream

import "github.com/spyglass/spyglass/internal/data"

// Control is a message about the stream itself. Exactly one field is set.
type Control struct {
	Hello   *Hello   `json:"hello,omitempty"`
	Welcome *Welcome `json:"welcome,omitempty"`
	Assign  *Assign  `json:"assign,omitempty"`
	End     *End     `json:"end,omitempty"`
}

// Hello is a worker's first message. Hello.Version and End keep their form in
// every version of the protocol, so that any two releases can tell that they differ.
type Hello struct {
	Version int    `json:"version"`
	Job     string `json:"job"`
	// Name is unique to one start of one process, and is its name in gossip too.
	Name string `json:"name"`
	// Shard is the shard that the worker claims, if any.
	Shard *int `json:"shard,omitempty"`
	// Standby lists the shards that it could take over.
	Standby []int `json:"standby,omitempty"`
	// Returning says that it has been welcomed before, by this master or an earlier one.
	Returning bool `json:"returning,omitempty"`
}

// Welcome answers an acceptable Hello. The worker then waits for Assign.
type Welcome struct {
	Name string `json:"name"`
	// Held says that another worker holds the shard claimed.
	Held bool `json:"held,omitempty"`
}

// Assign makes the worker the one owner of a shard, for as long as the stream lasts.
type Assign struct {
	Shard int `json:"shard"`
	// Input holds the input flags given to the master.
	Input data.Options `json:"input,omitzero"`
}

// Verdict tells the receiver of End what to make of it.
type Verdict string

// The verdicts.
const (
	// Finished says that the job converged and its model is saved.
	Finished Verdict = "finished"
	// Limit says that the job stopped short of its tolerance.
	Limit Verdict = "limit"
	// BadInput says that flags or data have to be mended.
	BadInput Verdict = "bad-input"
	// Failed is any other fault that trying again would not mend.
	Failed Verdict = "failed"
	// Away says that the job goes on, or may: a worker should call again.
	Away Verdict = "away"
)

// End is either side's last message. The other side acknowledges it by ending the stream.
type End struct {
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason,omitempty"`
}

// Error implements error: it is how Conn.Receive reports an End.
func (e *End) Error() string { return e.Reason }
