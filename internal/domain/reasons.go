package domain

import "github.com/rfidctl/rfidctl/internal/fault"

// The reasons of this package's errors and warnings. docs/scripting.md says what each means.

// A tag's refusals.
const (
	ReasonForbidden       fault.Reason = "forbidden"
	ReasonTokenDenied     fault.Reason = "token-denied"
	ReasonTokenExpired    fault.Reason = "token-expired"
	ReasonTokenRevoked    fault.Reason = "token-revoked"
	ReasonTokenSpent      fault.Reason = "token-spent"
	ReasonRequireFailed   fault.Reason = "require-failed"
	ReasonUnderflow       fault.Reason = "underflow"
	ReasonOverflow        fault.Reason = "overflow"
	ReasonLogFull         fault.Reason = "log-full"
	ReasonRequestReused   fault.Reason = "request-reused"
	ReasonNoMethod        fault.Reason = "no-method"
	ReasonBadArguments    fault.Reason = "bad-arguments"
	ReasonNoObject        fault.Reason = "no-object"
	ReasonObjectExists    fault.Reason = "object-exists"
	ReasonObjectsFull     fault.Reason = "objects-full"
	ReasonObjectTooLarge  fault.Reason = "object-too-large"
	ReasonValueDoesNotFit fault.Reason = "value-does-not-fit"
	ReasonDomainsFull     fault.Reason = "domains-full"
	ReasonIssuerLock      fault.Reason = "issuer-lock"
	ReasonWrongIssuer     fault.Reason = "wrong-issuer"
	ReasonNoInstallRight  fault.Reason = "no-install-right"
	ReasonLockedAlready   fault.Reason = "locked-already"
	ReasonUnknownRefusal  fault.Reason = "unknown-refusal"
)

// Ownership and access.
const (
	ReasonForeignTag           fault.Reason = "foreign-tag"
	ReasonRetiredEpoch         fault.Reason = "retired-epoch"
	ReasonNotOwner             fault.Reason = "not-owner"
	ReasonOwned                fault.Reason = "owned"
	ReasonAlreadyOwned         fault.Reason = "already-owned"
	ReasonNotInTransit         fault.Reason = "not-in-transit"
	ReasonNotATransfer         fault.Reason = "not-a-transfer"
	ReasonNoInvitation         fault.Reason = "no-invitation"
	ReasonAlreadyMember        fault.Reason = "already-member"
	ReasonNotAMember           fault.Reason = "not-a-member"
	ReasonOwnerStays           fault.Reason = "owner-stays"
	ReasonHandoverEpochMissing fault.Reason = "handover-epoch-missing"
	ReasonToSelf               fault.Reason = "to-self"
	ReasonFileTaken            fault.Reason = "file-taken"
	ReasonShareIDDiffers       fault.Reason = "share-id-differs"
	ReasonSpoiledEntry         fault.Reason = "spoiled-entry"
	ReasonNotRecorded          fault.Reason = "not-recorded"
	ReasonClockAhead           fault.Reason = "clock-ahead"
)

// Classes and tokens.
const (
	ReasonNoToken           fault.Reason = "no-token"
	ReasonNoInstallToken    fault.Reason = "no-install-token"
	ReasonNoClassKey        fault.Reason = "no-class-key"
	ReasonNoIssuerKey       fault.Reason = "no-issuer-key"
	ReasonManager           fault.Reason = "manager-object"
	ReasonUnknownClass      fault.Reason = "unknown-class"
	ReasonAmbiguousClass    fault.Reason = "ambiguous-class"
	ReasonUnknownMethod     fault.Reason = "unknown-method"
	ReasonNotClassAndMethod fault.Reason = "not-class-and-method"
	ReasonBuiltInMethod     fault.Reason = "built-in-method"
	ReasonClassExists       fault.Reason = "class-exists"
	ReasonNotCreator        fault.Reason = "not-creator"
	ReasonKeysChanged       fault.Reason = "keys-changed"
	ReasonIssuerChanged     fault.Reason = "issuer-changed"
	ReasonExpiryPassed      fault.Reason = "expiry-passed"
	ReasonObjectNeeded      fault.Reason = "object-needed"
	ReasonManagerHasNoID    fault.Reason = "manager-has-no-id"
	ReasonIdentifyOnce      fault.Reason = "identify-once"
	ReasonSerialsUsedUp     fault.Reason = "serials-used-up"
	ReasonCannotDelegate    fault.Reason = "cannot-delegate"
	ReasonAmbiguousParent   fault.Reason = "ambiguous-parent"
	ReasonAmbiguousSerial   fault.Reason = "ambiguous-serial"
	ReasonNotHeld           fault.Reason = "not-held"
	ReasonNotMinted         fault.Reason = "not-minted"
	ReasonNotFromCreator    fault.Reason = "not-from-creator"
)

// Other domains and their files.
const (
	ReasonUnknownDomain   fault.Reason = "unknown-domain"
	ReasonAmbiguousDomain fault.Reason = "ambiguous-domain"
	ReasonNameTaken       fault.Reason = "name-taken"
	ReasonNotImported     fault.Reason = "not-imported"
	ReasonOneLabel        fault.Reason = "one-label"
	ReasonUnknownSender   fault.Reason = "unknown-sender"
	ReasonWrongRecipient  fault.Reason = "wrong-recipient"
	ReasonWrongFile       fault.Reason = "wrong-file"
	ReasonSeveralFiles    fault.Reason = "several-files"
)

// Stations and epochs.
const (
	ReasonStation          fault.Reason = "station-key-store"
	ReasonNotAStation      fault.Reason = "not-a-station"
	ReasonNoStationKeys    fault.Reason = "no-station-keys"
	ReasonStationCard      fault.Reason = "station-card"
	ReasonNotAStationCard  fault.Reason = "not-a-station-card"
	ReasonUnknownStation   fault.Reason = "unknown-station"
	ReasonStationNameTaken fault.Reason = "station-name-taken"
	ReasonStationRevoked   fault.Reason = "station-revoked"
	ReasonOtherDomain      fault.Reason = "other-domain"
	ReasonOlderKeys        fault.Reason = "older-keys"
	ReasonEpochConflict    fault.Reason = "epoch-conflict"
	ReasonUnknownEpoch     fault.Reason = "unknown-epoch"
	ReasonEpochInUse       fault.Reason = "epoch-in-use"
)

// Backups, and keys that are replaced.
const (
	ReasonRestored         fault.Reason = "restored"
	ReasonEpochFound       fault.Reason = "epoch-found"
	ReasonEpochMissing     fault.Reason = "epoch-missing"
	ReasonGenerationFound  fault.Reason = "generation-found"
	ReasonTokensFromBefore fault.Reason = "tokens-from-before"
	ReasonBackupDue        fault.Reason = "backup-due"
	ReasonNeverRotated     fault.Reason = "never-rotated"
	ReasonTableFull        fault.Reason = "table-full"
	ReasonAgedNote         fault.Reason = "aged-note"
	ReasonUngranted        fault.Reason = "ungranted"
	ReasonLongSearch       fault.Reason = "long-search"
)
