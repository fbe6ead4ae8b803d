package advice

import (
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// readerAdvice is for the reasons why no tag could be reached. The cures that depend on the operating
// system are hints of package pcsc, since they are the same for any program.
var readerAdvice = table{
	pcsc.ReasonNoLibrary:        afterHint("; mock tags need none: --reader mock:PATH"),
	pcsc.ReasonNoReader:         afterHint("; `rfidctl doctor` looks for other causes"),
	pcsc.ReasonReaderFailed:     afterHint("; `rfidctl doctor` looks for other causes"),
	pcsc.ReasonNoMatch:          say("give --reader part of one of these names, or plug that reader in"),
	pcsc.ReasonNoCard:           say("put a tag on the reader; --wait 30s waits for one"),
	pcsc.ReasonForeign:          say("use an rfidctl tag; if this card is a Java Card, `rfidctl applet load` makes it one"),
	pcsc.ReasonSeveralTags:      say("choose one with --reader, or leave only one tag on the readers"),
	reader.ReasonSeveralReaders: say("give --reader once; `rfidctl batch` and `rfidctl tag watch` take several"),
}

// afterHint adds words to the error's own hint.
func afterHint(words string) adviser {
	return func(err error) string { return fault.HintOf(err) + words }
}
