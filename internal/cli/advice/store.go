package advice

import (
	"github.com/rfidctl/rfidctl/internal/store/intent"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// storeAdvice is for the reasons of internal/store.
var storeAdvice = table{
	intent.ReasonDamaged:    say("delete it, and check with `rfidctl tag info` whether the change was made"),
	intent.ReasonUnwritable: say("check that the key store's folder can be written; the tag was not changed"),

	ledger.ReasonNotALedger: say("check --ledger; name a new file to start a ledger, or restore this one from a backup"),
	ledger.ReasonUnknownID:  say("check the id and --ledger; `rfidctl ledger list` shows the ids"),
	ledger.ReasonNotAwaited: from(showHistory),
}
