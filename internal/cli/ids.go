package cli

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// idOptions are the flags that say what a written id leaves unsaid.
type idOptions struct {
	format               string
	prefixLength, filter int
	given                func(flag string) bool
}

func (o *idOptions) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&o.format, "id-format", "", "read ids in plain digits in this `FORMAT`: hex, decimal or gs1 (default: hex, unless in doubt)")
	flags.IntVar(&o.prefixLength, "company-prefix-length", 0, "the `DIGITS` in a barcode's GS1 company prefix, from 6 to 12")
	flags.IntVar(&o.filter, "filter", 0, "the EPC filter `VALUE`, from 0 to 7, for GS1 forms that lack it")
	o.given = flags.Changed
}

func (o idOptions) reading() (tagid.Reading, error) {
	reading := tagid.Reading{Format: tagid.Format(strings.ToLower(text.Trim(o.format))), PrefixLength: o.prefixLength}
	switch reading.Format {
	case "", tagid.Hex, tagid.Decimal, tagid.GS1:
	default:
		return tagid.Reading{}, fault.New(fault.Input, "--id-format %s is unknown", text.Quote(o.format)).Hint("give hex, decimal or gs1")
	}
	if o.given("company-prefix-length") && (o.prefixLength < tagid.ShortestPrefix || o.prefixLength > tagid.LongestPrefix) {
		return tagid.Reading{}, fault.New(fault.Input, "--company-prefix-length must be from %d to %d", tagid.ShortestPrefix, tagid.LongestPrefix).
			Hint("give the number of digits in the prefix, not the prefix itself")
	}
	if o.filter < 0 || o.filter > tagid.MaxFilter {
		return tagid.Reading{}, fault.New(fault.Input, "--filter must be from 0 to %d", tagid.MaxFilter)
	}
	if o.given("filter") {
		reading.Filter = &o.filter
	}
	return reading, nil
}

// parse reads a typed id that is to be looked up.
func (o idOptions) parse(typed string) (tagid.ID, error) {
	reading, err := o.reading()
	if err != nil {
		return nil, err
	}
	return reading.Parse(typed)
}

// parseNew reads the value of --id, which is to go on a tag.
func (o idOptions) parseNew(console *ui.Console, typed string) (tagid.ID, error) {
	reading, err := o.reading()
	if err != nil {
		return nil, err
	}
	id, doubt, err := reading.ParseNew(typed)
	if doubt != nil {
		warnOf(console, doubt)
	}
	return id, flagged("id", err)
}

// warnOf shows a doubt, and how to settle it.
func warnOf(console *ui.Console, doubt error) { console.Warn(doubt.Error() + "; " + advice.For(doubt)) }

// listOptions are the flags of a command that reads an id list.
type listOptions struct {
	path    string
	options idlist.Options
	ids     idOptions
}

// addFlags describes --ids with usage, which names its value FILE.
func (o *listOptions) addFlags(cmd *cobra.Command, usage string) {
	flags := cmd.Flags()
	flags.StringVar(&o.path, "ids", "", usage)
	flags.StringVar(&o.options.Encoding, "encoding", "", "the list's legacy `CODEPAGE`, such as windows-1252 (default: Unicode)")
	flags.StringVar(&o.options.Sheet, "sheet", "", "the `NAME` of a workbook's sheet (default: its only one)")
	flags.StringVar(&o.options.IDColumn, "id-column", "", "the `HEADING` of the ids, or of the GTINs (default: id or epc)")
	flags.StringVar(&o.options.SerialColumn, "serial-column", "", "the `HEADING` of the serials that go with a column of GTINs")
	o.ids.addFlags(cmd)
}

// describesList reports whether any flag says how to read a list.
func (o listOptions) describesList() bool {
	return o.options != idlist.Options{} || o.ids.format != "" || o.ids.given("company-prefix-length") || o.ids.given("filter")
}

func (o listOptions) read(console *ui.Console) (idlist.Source, error) {
	reading, err := o.ids.reading()
	if err != nil {
		return idlist.Source{}, err
	}
	source := idlist.Source{Name: "stdin", Options: o.options}
	source.IDs = reading

	in := console.In
	if o.path != stdio {
		file, err := os.Open(o.path)
		if err != nil {
			return idlist.Source{}, fault.New(fault.Input, "cannot read the id list: %w", err).Hint("check the path and the file's permissions")
		}
		defer file.Close()
		in, source.Name = file, o.path
	}
	source.Content, err = console.Await(func() (string, error) { return idlist.Read(in, source.Name) })
	return source, err
}
