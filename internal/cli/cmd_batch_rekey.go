package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/batch"
)

func newBatchRekeyCommand(env *environment) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rekey CLASS",
		Short: "Give this domain's current class key to the object on every tag presented",
		Long: `Do "object rekey" to every tag presented: after "class rotate", or to take objects over under
a token. Each keeps its data. Whoever has the old key can make a fake tag that collects the
new one, so present only tags that you trust. Nothing is written to the ledger.`,
		Example: "rfidctl batch rekey purse --wait 1m",
	}
	return onLine(env, cmd, "rekeyed", func(l *line, args []string) error { return runBatchRekey(l, args[0]) })
}

func runBatchRekey(l *line, name string) error {
	c, err := l.domain.Class(name)
	if err != nil {
		return err
	}
	job, err := batch.NewRekey(l.domain, c)
	if err != nil {
		return err
	}
	return l.finish(job, "")
}
