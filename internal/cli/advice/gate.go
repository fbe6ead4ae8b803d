package advice

import (
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// gateAdvice is for the reasons of internal/gate and of its journal.
var gateAdvice = table{
	gate.ReasonSeveralToSettle: say("leave out --settle-within, or give one --call whose method has all the steps"),
	gate.ReasonUnknownStation:  say("import it with the key store that ran `rfidctl station add` for that station"),
	gate.ReasonRevokedStation:  say("whoever holds a stolen station can sign any journal; if you trust this one, import it with --yes"),
	journal.ReasonUnusable:     say("check that the file and its folder can be written, and that the disk has free space"),
	journal.ReasonForeign:      say("move that file away, or name another with --journal-file"),
}
