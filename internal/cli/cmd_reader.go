package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func newReaderCommand(env *environment) *cobra.Command {
	return group("reader", "List readers, and talk to a card directly", "",
		newReaderListCommand(env),
		newReaderAPDUCommand(env),
	)
}

func newReaderListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the PC/SC readers, without touching their cards",
		Example: "rfidctl reader list",
		RunE: runs(func([]string) error {
			return runReaderList(env.console)
		}),
	}
}

type readerInfo struct {
	Name    string `json:"name"`
	Present bool   `json:"present"`
	ATR     string `json:"atr,omitempty"`
}

func runReaderList(console *ui.Console) error {
	readers, err := pcsc.List()
	if err != nil {
		return err
	}
	var infos []readerInfo
	var rows ui.Table
	for _, r := range readers {
		atr := fmt.Sprintf("%X", r.ATR)
		infos = append(infos, readerInfo{r.Name, r.Present, atr})
		rows.Add(r.Name, ui.Choose(r.Present, "yes", "no"), cmp.Or(atr, "-"))
	}
	return console.Print(infos, func() { console.Table(rows, "READER", "CARD", "ATR") })
}

func newReaderAPDUCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "apdu HEX...",
		Short: "Send raw APDUs in one connection",
		Long: `Send raw APDUs to any card in one connection, and print each answer with its status word.
Nothing else is sent, not even SELECT. A status other than 9000 is an answer, not a failure.`,
		Example: "rfidctl reader apdu 00A4040009F07266696463746C01",
		RunE: runs(func(args []string) error {
			return runReaderAPDU(env.console, env.tags, args)
		}),
	}
}

func parseAPDUs(args []string) ([][]byte, error) {
	const header = 4
	var commands [][]byte
	for i, typed := range args {
		command, err := text.Hex(typed)
		if err != nil {
			return nil, fault.New(fault.Input, "APDU %d: %w", i+1, err)
		}
		if len(command) < header {
			return nil, fault.New(fault.Input, "APDU %d is shorter than a header of %d bytes", i+1, header).
				Hint("put quotes around an APDU that has spaces in it")
		}
		commands = append(commands, command)
	}
	return commands, nil
}

func runReaderAPDU(console *ui.Console, tags *tagSource, args []string) error {
	commands, err := parseAPDUs(args)
	if err != nil {
		return err
	}
	s, err := tags.readers()
	if err != nil {
		return err
	}
	s.Raw = true
	var answers []string
	err = tags.connect(s, func(card *reader.Tag) error {
		for _, command := range commands {
			answer, err := card.Transmit(command)
			if err != nil {
				return err
			}
			answers = append(answers, fmt.Sprintf("%X", answer))
			// A person sees each answer at once, and so those before a failure too.
			if !console.JSON {
				console.Say("%X", answer)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return console.Print(answers, func() {})
}
