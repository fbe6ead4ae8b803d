package advice

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
)

// sharingAdvice is for the reasons of internal/domain about guests, unowned tags and revisions of a class.
var sharingAdvice = table{
	domain.ReasonUnknownRight: say("the rights are " + strings.Join(domain.RightNames(), " and ")),
	domain.ReasonRightLacking: say("leave it out of --allow, or ask the tag's owner to grant this domain again with it"),
	domain.ReasonNoGrantKey:   say("ask for a new invitation, and run `rfidctl tag accept` with this rfidctl"),
	domain.ReasonNotOurGuest:  say("a member decides only about its own guests, which `rfidctl tag info` lists; ask the tag's owner"),
	domain.ReasonNotForAnyone: say("`rfidctl class show` lists the unowned methods; the object may be from another revision of the class"),

	domain.ReasonOutdatedClass: say("nothing was changed; import a newer token, or the file from the creator's `rfidctl class export`"),
	domain.ReasonFieldWouldGo: say("nothing was changed; import the file from the creator's `rfidctl class export` if there is a newer revision, " +
		"or run the command again with --yes to drop the field and its value"),
}
