package batch

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// Why a tag is set aside, or a list refused. The details that come with a reason are in brackets.
const (
	ReasonArrivedTwice       fault.Reason = "arrived-twice"        // (tagid.ID) two tags may carry the id
	ReasonNotBlank           fault.Reason = "not-blank"            // (tagid.ID) the domain gave it an id outside this run
	ReasonLeftoverObject     fault.Reason = "leftover-object"      // it is unowned, but holds an object
	ReasonHalfProvisioned    fault.Reason = "half-provisioned"     // only the run that began it can finish it
	ReasonNotShipped         fault.Reason = "not-shipped"          // an earlier run provisioned it and kept it
	ReasonObjectNotAdded     fault.Reason = "object-not-added"     // an earlier run provisioned it without a class
	ReasonColumnNotInstalled fault.Reason = "column-not-installed" // (string, the class) a list has values that would go nowhere
	ReasonNotOnList          fault.Reason = "not-on-packing-list"  // it is in the shipment all the same
	ReasonDeliveryDiffers    fault.Reason = "delivery-differs"     // some ids are missing or extra
	ReasonNeedsRequestID     fault.Reason = "needs-request-id"     // a rerun could not tell which tags have had the call
	ReasonRequestIDTaken     fault.Reason = "request-id-taken"     // the ledger has another change to the tag under it
)

func errTwice(id tagid.ID) error {
	return fault.New(fault.Refused, "the tag is done, but its id %s has arrived twice, so two tags may carry it", id).
		Because(ReasonArrivedTwice).With(id)
}

var errUnfinished = fault.New(fault.Refused, "the tag's provisioning was cut short").Because(ReasonHalfProvisioned)
