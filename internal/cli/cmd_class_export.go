package cli

import (
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

type classExportOptions struct {
	file string
}

func newClassExportCommand(env *environment) *cobra.Command {
	o := classExportOptions{file: stdio}
	cmd := &cobra.Command{
		Use:   "export CLASS [-o FILE]",
		Short: "Write a class's public description",
		Long: `Write a class's fields and methods, signed by its creator. The file holds no key and can be
published. Whoever imports it can call the methods under "unowned:" on tags that have no
owner. It also brings a token's holder up to the latest revision.`,
		Example: "rfidctl class export packaging -o packaging.class",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runClassExport(env.console, d, o, args[0])
		}),
	}
	outputFlag(cmd, &o.file, "write the description to `FILE`; - is stdout")
	return cmd
}

func runClassExport(console *ui.Console, d *domain.Domain, o classExportOptions, name string) error {
	c, err := d.Class(name)
	if err != nil {
		return err
	}
	out, err := newOutput(console, o.file, func(f *envelope.File) bool { return domain.Describes(f, c) })
	if err != nil {
		return err
	}
	description, err := d.ExportClass(c)
	if err != nil {
		return err
	}
	return out.deliver(description, 0o644, struct {
		domain.ClassInfo
		File string `json:"file"`
	}{d.Describe(c), o.file}, "the description of class "+c.Name)
}
