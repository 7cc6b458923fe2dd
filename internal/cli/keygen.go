package cli

import (
	"fmt"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cluster/credentials"
)

// maxKeyDays is a century: longer than any job, and well within the dates that X.509 can hold.
const maxKeyDays = 36_500

type keygenCommand struct {
	Out  string `required:"" placeholder:"DIR" help:"Directory for ca.crt, tls.crt, tls.key and gossip.key; made if need be."`
	Days int    `default:"365" placeholder:"N" help:"Days until the certificates expire (default: 365)."`
}

// Run writes a set of credentials.
func (c *keygenCommand) Run(s program.Streams) error {
	if c.Days < 1 || c.Days > maxKeyDays {
		return usage.Errorf("--days is %d; give a number from 1 to %d", c.Days, maxKeyDays)
	}
	expiry := time.Now().AddDate(0, 0, c.Days)
	if err := credentials.Generate(c.Out, expiry); err != nil {
		return err
	}
	fmt.Fprintf(s.Err, "wrote credentials to %s, valid until %s; give a copy to the master and each worker as --credentials\n",
		output.Printable(c.Out), expiry.Format(time.DateOnly))
	return nil
}
