package advice

import (
	"fmt"
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// domainAdvice is for the reasons of internal/domain.
var domainAdvice = table{
	// A tag's refusals.
	domain.ReasonForbidden:       say("ask the tag's owner"),
	domain.ReasonTokenDenied:     say("check the tag and `rfidctl token list`; after a rekey, only tokens from the new key work"),
	domain.ReasonTokenExpired:    adviseExpired,
	domain.ReasonTokenRevoked:    say("ask the object's owner for a new one"),
	domain.ReasonTokenSpent:      say("ask the object's owner for a new one"),
	domain.ReasonRequireFailed:   say("nothing was changed"),
	domain.ReasonUnderflow:       say("nothing was changed"),
	domain.ReasonOverflow:        say("nothing was changed"),
	domain.ReasonLogFull:         say("nothing was changed; the object's owner can make it longer or rolling with `rfidctl object update`"),
	domain.ReasonRequestReused:   say("give each call a request id of its own"),
	domain.ReasonNoMethod:        say("it was made from another revision of the class; its owner runs `rfidctl object update`"),
	domain.ReasonBadArguments:    say("it was made from another revision of the class: its owner runs `rfidctl object update`, or sends a new token"),
	domain.ReasonNoObject:        say("`rfidctl tag info` lists its objects"),
	domain.ReasonObjectExists:    say("change it with `rfidctl object update`, or remove it with `rfidctl object delete`"),
	domain.ReasonObjectsFull:     say("its owner removes one with `rfidctl object delete`"),
	domain.ReasonObjectTooLarge:  say("`rfidctl class show` gives its size and `rfidctl tag info` the tag's limit; make the fields smaller"),
	domain.ReasonValueDoesNotFit: say("give the field a value in this command, as FIELD=VALUE"),
	domain.ReasonDomainsFull:     say("remove one with `rfidctl tag revoke DOMAIN`; `rfidctl tag info` lists them"),
	domain.ReasonIssuerLock:      say("its issuer mints one with `rfidctl token mint --class manager --method install`"),
	domain.ReasonWrongIssuer:     say("use one of that issuer's tags; the class key was not given away"),
	domain.ReasonNoInstallRight:  say("its owner allows that with `rfidctl tag grant --allow install`"),
	domain.ReasonLockedAlready:   say("only a token from its issuer changes that: `rfidctl token mint --class manager --method rekey`"),
	domain.ReasonUnknownRefusal:  say("the tag and this rfidctl may be of different versions; run `rfidctl doctor`"),

	// Ownership and access.
	domain.ReasonForeignTag:           from(foreignTag),
	domain.ReasonRetiredEpoch:         say("if you trust this tag, run the command again with --allow-retired, which moves it to the current epoch"),
	domain.ReasonNotOwner:             say("only the owner can do this; `rfidctl tag info` shows what this key store knows of the tag"),
	domain.ReasonOwned:                say("its owner passes it on with `rfidctl tag transfer`, and the recipient runs `rfidctl tag claim`"),
	domain.ReasonAlreadyOwned:         say("`rfidctl tag info` shows it"),
	domain.ReasonNotInTransit:         say("check that the tag and the file belong together; it may have been claimed or taken back already"),
	domain.ReasonNotATransfer:         say("ask its sender to run `rfidctl tag transfer`"),
	domain.ReasonNoInvitation:         say("check that the tag and the file belong together; its owner can run `rfidctl tag grant` again"),
	domain.ReasonAlreadyMember:        say("there is nothing to accept; `rfidctl tag id` shows the tag"),
	domain.ReasonNotAMember:           say("`rfidctl tag info` lists who has"),
	domain.ReasonOwnerStays:           say("give the tag up with `rfidctl tag transfer` or `rfidctl tag relinquish`"),
	domain.ReasonHandoverEpochMissing: say("use the copy of the key store that made the file; its recipient can still use it"),
	domain.ReasonToSelf:               say("name the domain that is to get the tag"),
	domain.ReasonFileTaken:            say("choose another name: a file that tags may depend on is never replaced"),
	domain.ReasonShareIDDiffers:       say("it differs in --share-id; choose another name"),
	domain.ReasonSpoiledEntry:         say("replace the entry with `rfidctl tag grant`, or remove it with `rfidctl tag revoke`"),
	domain.ReasonNotRecorded:          say("when the ledger can be written, run the same command again with the same tag"),
	domain.ReasonClockAhead:           say("if this machine is right, the tag's owner can run `rfidctl tag reset-clock`"),

	// Classes and tokens.
	domain.ReasonNoToken:           from(noToken),
	domain.ReasonNoInstallToken:    say("the issuer mints one with `rfidctl token mint --class manager --method install`"),
	domain.ReasonNoClassKey:        from(noClassKey),
	domain.ReasonNoIssuerKey:       say("put a tag under its issuer lock first, with `rfidctl object rekey manager`"),
	domain.ReasonManager:           say("`rfidctl object rekey manager` puts the tag under an issuer lock"),
	domain.ReasonUnknownClass:      say("import a token for it with `rfidctl import FILE`, or create it with `rfidctl class create FILE`"),
	domain.ReasonAmbiguousClass:    from(ambiguousClass),
	domain.ReasonUnknownMethod:     from(unknownMethod),
	domain.ReasonNotClassAndMethod: say("for example, ticket.admit"),
	domain.ReasonBuiltInMethod:     from(builtInMethod),
	domain.ReasonClassExists:       say("change it with `rfidctl class update FILE`"),
	domain.ReasonNotCreator:        say("only its creator updates a class; `rfidctl class create FILE` makes one of your own"),
	domain.ReasonKeysChanged:       say("its creator must create a class under another name"),
	domain.ReasonIssuerChanged:     say("check with the class's creator, and then import it with --yes"),
	domain.ReasonExpiryPassed:      say("give a later time, a span such as 30d, or never"),
	domain.ReasonObjectNeeded:      from(objectNeeded),
	domain.ReasonManagerHasNoID:    say("leave out --object"),
	domain.ReasonIdentifyOnce:      say("mint it in a token of its own, without --once"),
	domain.ReasonSerialsUsedUp:     say("make a new domain with `rfidctl keystore init`, and hand the objects to it"),
	domain.ReasonCannotDelegate:    say("a delegated token is never wider or longer than its parent; ask the class owner for one, minted with --delegable"),
	domain.ReasonAmbiguousParent:   say("choose one with --serial or --object; `rfidctl token list` shows them"),
	domain.ReasonAmbiguousSerial:   say("choose one with --from DOMAIN"),
	domain.ReasonNotHeld:           say("`rfidctl token list` shows them; one that this domain gave out is ended with `rfidctl token revoke`"),
	domain.ReasonNotMinted:         say("only its issuer, or the holder of its token for revoke, revokes a token; `rfidctl token list` shows the serials"),

	// Other domains and their files.
	domain.ReasonUnknownDomain:   say("import its domain card with `rfidctl import FILE`, or name that file here"),
	domain.ReasonAmbiguousDomain: from(ambiguousDomain),
	domain.ReasonNameTaken:       say("check the id with the domain card's sender; then import it with --name LABEL, or remove the old one with `rfidctl domain remove`"),
	domain.ReasonNotImported:     say("`rfidctl domain list` shows them"),
	domain.ReasonOneLabel:        say("--name labels one domain card: import that one on its own"),
	domain.ReasonUnknownSender:   say("get the sender's domain card from someone you trust, and run `rfidctl import CARD` first"),
	domain.ReasonWrongRecipient:  say("use that recipient's key store, or ask the sender for one made for you"),
	domain.ReasonWrongFile:       from(useOfFile),
	domain.ReasonSeveralFiles:    from(oneFile),

	// Stations and epochs.
	domain.ReasonStation:          say("run this command with the domain's own key store"),
	domain.ReasonNotAStation:      say("import them on the station"),
	domain.ReasonNoStationKeys:    say("import the domain card of its domain, and the file from `rfidctl station export`"),
	domain.ReasonStationCard:      say("its domain enrols it with `rfidctl station add CARD`"),
	domain.ReasonNotAStationCard:  say("a station's key store is made with `rfidctl keystore init --station`"),
	domain.ReasonUnknownStation:   say("enrol it with `rfidctl station add CARD`"),
	domain.ReasonStationNameTaken: say("revoke that one first, or give the new one another name"),
	domain.ReasonStationRevoked:   say("give the machine a new key store with `rfidctl keystore init --station`, and add its new domain card"),
	domain.ReasonOtherDomain:      say("a station serves one domain; make another key store with `rfidctl keystore init --station`"),
	domain.ReasonOlderKeys:        say("import the latest file from `rfidctl station export`"),
	domain.ReasonEpochConflict:    say("keep this key store, which may be the last that reaches some tags; export from the domain's newest copy, or enrol a new station"),
	domain.ReasonUnknownEpoch:     say("`rfidctl epoch list` shows them"),
	domain.ReasonEpochInUse:       say("start a newer epoch first with `rfidctl epoch rotate`"),

	// Backups, and keys that are replaced.
	domain.ReasonRestored:         say("repeat any revocation or block made since the backup, and then make a new backup with `rfidctl keystore backup -o FILE`"),
	domain.ReasonEpochFound:       say("if that epoch shut out a station, run `rfidctl station revoke` for it again before you export any keys"),
	domain.ReasonEpochMissing:     say("use the newest copy of the key store; if that is lost, run `rfidctl epoch rotate` and export the stations' keys; if a stolen station wrote the entry, run `rfidctl station revoke`"),
	domain.ReasonGenerationFound:  say("tokens that this copy has minted for the class so far do not work on such objects"),
	domain.ReasonTokensFromBefore: say("mint again the ones that are still wanted, and export the stations' keys"),
	domain.ReasonBackupDue:        say("run `rfidctl keystore backup -o FILE`, and keep that file on another disk"),
	domain.ReasonNeverRotated:     from(neverRotated),
	domain.ReasonTableFull:        say("ask the issuer to revoke it, and to send a new token for revoke"),
	domain.ReasonAgedNote:         say("if you mean to make the change anew, run the command again"),
	domain.ReasonUngranted:        say("whoever overheard its take or claim could have made that entry; unless it is yours, remove it with `rfidctl tag revoke`"),
	domain.ReasonLongSearch:       say("take the tag away to stop"),
}

func neverRotated(c *domain.Class) string {
	return "`rfidctl class rotate " + c.Name + "` replaces them"
}

func foreignTag(asker domain.Asker) string {
	if asker.IsStation {
		return fmt.Sprintf("it may be a foreign tag, or this station's keys may be stale (its newest epoch is %d): "+
			"import fresh ones from `rfidctl station export`", asker.NewestEpoch)
	}
	return "its owner grants access with `rfidctl tag grant`; an unowned tag is taken with `rfidctl tag take`"
}

func noToken(asker domain.Asker) string {
	if asker.IsStation {
		return "its domain adds the method with `rfidctl station export --permit`"
	}
	return "ask the object's owner for one, and import it with `rfidctl import FILE`"
}

func noClassKey(c *domain.Class) string {
	return "its creator has one, and so does a domain that has run `rfidctl object rekey " + c.Name + "`"
}

func objectNeeded(c *domain.Class) string {
	return "add --object ID; `rfidctl object call " + c.Name + " identify` shows the id"
}

func ambiguousClass(labels domain.Choices) string {
	return "name its creator too, as in " + strings.Join(labels, " or ")
}

func ambiguousDomain(idAndPath domain.Choices) string {
	return "give the id for the first, or " + idAndPath[1] + " for the second"
}

func unknownMethod(methods domain.Choices) string {
	return "its methods are " + strings.Join(methods, ", ")
}

func builtInMethod(method domain.Method) string {
	if method == protocol.Revoke {
		return "use `rfidctl object sync`"
	}
	return "use `rfidctl object " + string(method) + "`"
}

func useOfFile(kind envelope.Kind) string {
	switch kind {
	case envelope.Transfer:
		return "its recipient uses it with `rfidctl tag claim FILE`"
	case envelope.Grant:
		return "its recipient uses it with `rfidctl tag accept FILE`"
	}
	return "its recipient uses it with `rfidctl import FILE`"
}

func oneFile(kind envelope.Kind) string { return "give one " + kind.Noun() }
