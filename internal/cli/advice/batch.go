package advice

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// batchAdvice is for the reasons of internal/batch.
var batchAdvice = table{
	batch.ReasonArrivedTwice:    from(showHistory),
	batch.ReasonNotBlank:        from(showHistory),
	batch.ReasonLeftoverObject:  say("to reuse it, run `rfidctl tag take` and then `rfidctl tag relinquish --wipe`"),
	batch.ReasonHalfProvisioned: say("present it to the `rfidctl batch provision` command that began it"),
	batch.ReasonNotShipped:      say("`rfidctl batch transfer` ships it"),
	batch.ReasonObjectNotAdded:  say("`rfidctl object install` adds one"),
	batch.ReasonDeliveryDiffers: say("present any tag that was overlooked to the same command, and ask the sender about the rest; --json names them all"),
	batch.ReasonNeedsRequestID:  say("make up a name for this job, as in --request-id welcome-credit, and give the same one whenever you run it again"),
	batch.ReasonRequestIDTaken:  say("to finish that job, repeat its command exactly; for a new job, give a new --request-id"),
	batch.ReasonColumnNotInstalled: from(func(class string) string {
		return fmt.Sprintf("add --install %s, or take the dot out of the column's heading to have it ignored", class)
	}),
}

func showHistory(id tagid.ID) string {
	return fmt.Sprintf("`rfidctl ledger show %s` gives its history", id)
}
