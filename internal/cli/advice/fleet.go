package advice

import (
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// fleetAdvice is for the reasons of internal/domain about blocks, and about stations' keys and clocks.
var fleetAdvice = table{
	domain.ReasonBlocked:        say("if it has been found, its domain runs `rfidctl tag unblock ID`, and gives its stations new keys"),
	domain.ReasonBlocksKept:     say("`rfidctl tag blocked --csv` lists them here; with the domain's key store, run `rfidctl tag block --ids FILE` or `rfidctl tag unblock ID`"),
	domain.ReasonTooManyBlocks:  say("nothing was changed; to shut out that many tags, move the others to a new epoch and retire the old one"),
	domain.ReasonPermitsExpired: say("give --expires to renew them"),
	domain.ReasonClockInDoubt:   say("check this machine's date; if it is right, import keys that were exported just now"),
	domain.ReasonUnknownObject: say("export the stations' keys again; first run `rfidctl object sync CLASS` or `rfidctl batch sync CLASS` with the domain's key store " +
		"on any tags that rfidctl 1.0 or another copy of the key store set up"),
	domain.ReasonTooManyObjects: say("permit fewer methods, lower --spare-objects, or retire the class's former keys"),
}

func adviseExpired(err error) string {
	if _, byStation := fault.DetailsOf[domain.Lapsed](err); byStation {
		return "check this machine's date; if it is right, import keys from `rfidctl station export` with a later --expires"
	}
	return "ask for a new token; if a clock is wrong, the tag's owner runs `rfidctl tag reset-clock`, and any call by the object's owner sets the object's"
}
