package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func (a *app) readerCommand() *cobra.Command {
	return group("reader", "List readers, and talk to a card directly", "", a.readerListCommand(), a.readerAPDUCommand())
}

func (a *app) readerListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the PC/SC readers, without touching their cards",
		Example: "rfidctl reader list",
		RunE:    runs(a.readerList),
	}
}

type readerInfo struct {
	Name    string `json:"name"`
	Present bool   `json:"present"`
	ATR     string `json:"atr,omitempty"`
}

func (a *app) readerList([]string) error {
	readers, err := pcsc.List()
	if err != nil {
		return err
	}
	var infos []readerInfo
	var rows table
	for _, r := range readers {
		atr := fmt.Sprintf("%X", r.ATR)
		infos = append(infos, readerInfo{r.Name, r.Present, atr})
		rows.add(r.Name, choose(r.Present, "yes", "no"), cmp.Or(atr, "-"))
	}
	return a.print(infos, func() { a.table(rows, "READER", "CARD", "ATR") })
}

func (a *app) readerAPDUCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "apdu HEX...",
		Short: "Send raw APDUs in one connection",
		Long: `Send raw APDUs to any card in one connection, and print each answer with its status word.
Nothing else is sent, not even SELECT. A status other than 9000 is an answer, not a failure.`,
		Example: "rfidctl reader apdu 00A4040009F07266696463746C01",
		RunE:    runs(a.readerAPDU),
	}
}

func (a *app) readerAPDU(args []string) error {
	const header = 4
	commands := make([][]byte, len(args))
	for i, typed := range args {
		var err error
		if commands[i], err = text.Hex(typed); err != nil {
			return fault.New(fault.Input, "APDU %d: %w", i+1, err)
		} else if len(commands[i]) < header {
			return fault.New(fault.Input, "APDU %d is shorter than a header of %d bytes", i+1, header).
				Hint("put quotes around an APDU that has spaces in it")
		}
	}
	s, err := a.source()
	if err != nil {
		return err
	}
	s.Raw = true
	var answers []string
	err = a.connect(s, func(card *reader.Tag) error {
		for _, command := range commands {
			answer, err := card.Transmit(command)
			if err != nil {
				return err
			}
			if answers = append(answers, fmt.Sprintf("%X", answer)); !a.json {
				a.say("%X", answer)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return a.print(answers, func() {})
}
