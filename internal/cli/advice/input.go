package advice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// inputAdvice is for the reasons of internal/input.
var inputAdvice = table{
	tagid.ReasonAmbiguous: say("say which with --id-format decimal, --id-format gs1 or --id-format hex; " +
		"hex has two digits for each byte, and a spreadsheet keeps its zeros only in a column of text"),
	tagid.ReasonIncomplete:   from(completeEPC),
	idlist.ReasonWhichColumn: chooseColumn,
	idlist.ReasonWhichSheet:  say("name the list's sheet with --sheet"),
	idlist.ReasonEncoding: from(func(named bool) string {
		return ui.Choose(named, "leave --encoding out", `name it, as in --encoding windows-1252, or save the file as "CSV UTF-8"`)
	}),
}

func completeEPC(missing tagid.Missing) string {
	var flags []string
	if missing.PrefixLength {
		flags = append(flags, "--company-prefix-length DIGITS (the brand's GS1 licence gives its prefix)")
	}
	if missing.Filter {
		flags = append(flags, "--filter VALUE (1 for a retail item, 2 for a case, 6 for a pallet, 0 for anything else)")
	}
	return "add " + strings.Join(flags, " and ") + ", or write the id as an EPC tag URI or in hex"
}

func chooseColumn(err error) string {
	choice, ok := fault.DetailsOf[idlist.Choice](err)
	if !ok {
		return "give the table a header row, and name the heading of the ids with --id-column; for GTINs, add --serial-column"
	}
	return text.Escape(fmt.Sprintf("say which with --id-column %s or --id-column %s", ui.ShellWord(choice.Rival), ui.ShellWord(choice.Own)))
}

// forEach joins the advice for a list's problems, a line for each cure.
func forEach(problems idlist.Problems) string {
	var cures []string
	for _, problem := range problems {
		cure := For(problem)
		if cure != "" && !slices.Contains(cures, cure) {
			cures = append(cures, cure)
		}
	}
	return strings.Join(cures, "\n")
}
