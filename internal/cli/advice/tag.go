package advice

import "github.com/rfidctl/rfidctl/internal/tag/session"

// tagAdvice is for the reasons of internal/tag.
var tagAdvice = table{
	session.ReasonOldApplet: say("everything else still works on this tag; for this, use a card with the applet of this release"),
}
