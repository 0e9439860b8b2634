package snap

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// reportedStatuses has what each latestTransactionStatus, and each latestCaptureStatus,
// says of a payment. "Not found" says nothing, since the call may still be on its way.
var reportedStatuses = map[Text]models.TransactionStatus{
	StatusSuccess:   models.TransactionSucceeded,
	"01":            models.TransactionPending, // initiated
	"02":            models.TransactionPending, // paying
	StatusPending:   models.TransactionPending,
	StatusRefunded:  models.TransactionRefunded,
	StatusCancelled: models.TransactionFailed,
	StatusFailed:    models.TransactionFailed,
	"INIT":          models.TransactionPending,
	"SUCCESS":       models.TransactionSucceeded,
	"FAILED":        models.TransactionFailed,
}

// PaymentIDs is how a status inquiry, or its answer, names a payment.
type PaymentIDs struct {
	PartnerReference string

	service                      models.Service
	backendReference, externalID string
}

// PaymentIDs returns those of a status inquiry.
func (b ForwardedBody) PaymentIDs(service models.ServiceSpec) PaymentIDs {
	if len(service.ReportsOn) == 0 {
		return PaymentIDs{}
	}
	return b.object.paymentIDs(service)
}

func (o object) paymentIDs(service models.ServiceSpec) PaymentIDs {
	return PaymentIDs{
		service:          models.Service(o.id("serviceCode")),
		PartnerReference: o.id(service.ReferenceField),
		backendReference: cmp.Or(o.id("captureNo"), o.id("bulkId"), o.id("originalReferenceNo")),
		externalID:       o.id("originalExternalId"),
	}
}

// StatusReport returns what the reply to a status inquiry says of a payment, if anything.
func (r *Reply) StatusReport(
	service models.ServiceSpec,
	asked PaymentIDs,
) (models.StatusReport, bool) {
	if !r.is(service.Code, Successful) {
		return models.StatusReport{}, false
	}
	return readReport(service, r.Body, asked)
}

// NotifiedStatus returns what a backend's notification says of a payment, if anything.
func NotifiedStatus(service models.ServiceSpec, body []byte) (models.StatusReport, bool) {
	report, told := readReport(service, body, PaymentIDs{})
	report.Notified = true
	return report, told
}

// readReport takes the status and the amount from the backend alone. An id that the
// backend leaves out is taken from the inquiry that it answers.
func readReport(
	service models.ServiceSpec,
	body []byte,
	asked PaymentIDs,
) (models.StatusReport, bool) {
	if len(service.ReportsOn) == 0 || checkDepth(body) != nil {
		return models.StatusReport{}, false
	}
	said, err := parse(body)
	if err != nil {
		return models.StatusReport{}, false
	}
	told := said.paymentIDs(service)
	report := models.StatusReport{
		Via:              service.Code,
		Services:         reportedServices(service, cmp.Or(told.service, asked.service)),
		Status:           reportedStatus(body, said),
		PartnerReference: cmp.Or(told.PartnerReference, asked.PartnerReference),
		BackendReference: cmp.Or(told.backendReference, asked.backendReference),
		ExternalID:       cmp.Or(told.externalID, asked.externalID),
	}
	if amount, err := readAmount("amount", said.lookUp("amount")); err == nil {
		report.Amount = amount
	}
	named := cmp.Or(report.PartnerReference, report.BackendReference, report.ExternalID) != ""
	return report, named && report.Status != ""
}

// reportedServices returns the one that serviceCode names, or else all that the
// status service can tell of. Some systems repeat its own code there, or send 00.
func reportedServices(service models.ServiceSpec, named models.Service) []models.Service {
	if named == "" || named == service.Code || named == anyService {
		return service.ReportsOn
	}
	return []models.Service{named}
}

func reportedStatus(body []byte, said object) models.TransactionStatus {
	var fields StatusFields
	if json.Unmarshal(body, &fields) != nil {
		return ""
	}
	if status := cmp.Or(fields.TransactionStatus(), Text(said.id("latestCaptureStatus"))); status != "" {
		return reportedStatuses[status]
	}
	// A bulk has a code for each item. It counts whole once any item is paid.
	items, _ := said.lookUp("bulkObject").(array)
	isPaid := func(item object) bool { return strings.HasPrefix(item.id("responseCode"), "200") }
	if slices.ContainsFunc(items, isPaid) {
		return models.TransactionSucceeded
	}
	return ""
}
