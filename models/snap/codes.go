// Package snap is what goes over the wire: requests, answers, response codes
// and the texts that are signed.
package snap

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/gerbang-snap/gerbang/models"
)

// NoService is that of a request whose path names none.
const NoService models.Service = ""

// anyService stands in a response code for a service that is not known.
const anyService models.Service = "00"

// Case is a row of the standard's table of response codes.
type Case struct {
	Status  int // of HTTP
	Number  int
	Message string
}

// The cases that no refusal leads to.
var (
	Successful    = Case{http.StatusOK, 0, "Successful"}
	InProgress    = Case{http.StatusAccepted, 0, "Request In Progress"}
	InternalError = Case{http.StatusInternalServerError, 1, "Internal Server Error"}
)

// Code returns the case's responseCode for one service.
func (c Case) Code(service models.Service) string {
	return fmt.Sprintf("%d%s%02d", c.Status, cmp.Or(service, anyService), c.Number)
}

// A caller who has not proved who it is learns only the class of a refusal.
var unauthorized = Case{401, 0, "Unauthorized"}

// Cases gives each refusal its case.
var Cases = map[string]Case{
	models.ErrNoRoute.Key:           {404, 2, "Invalid Routing"},
	models.ErrMethod.Key:            {405, 0, "Requested Function Is Not Supported"},
	models.ErrUnreadable.Key:        {400, 0, "Bad Request"},
	models.ErrMalformedField.Key:    {400, 1, "Invalid Field Format"},
	models.ErrMissingField.Key:      {400, 2, "Invalid Mandatory Field"},
	models.ErrUnknownClient.Key:     unauthorized,
	models.ErrAddress.Key:           unauthorized,
	models.ErrClientCertificate.Key: unauthorized,
	models.ErrTimestamp.Key:         unauthorized,
	models.ErrSignature.Key:         unauthorized,
	models.ErrToken.Key:             {401, 1, "Invalid Token (B2B)"},
	models.ErrCustomerToken.Key:     {401, 2, "Invalid Customer Token"},
	models.ErrNoToken.Key:           {401, 3, "Token Not Found (B2B)"},
	models.ErrNoCustomerToken.Key:   {401, 4, "Customer Token Not Found"},
	models.ErrGrant.Key:             unauthorized,
	models.ErrScope.Key: {
		403,
		1,
		"Feature Not Allowed. The consumer has not granted that scope",
	},
	models.ErrOtherCustomer.Key: {
		403,
		15,
		"Transaction Not Permitted. The customer token is for another",
	},
	models.ErrNoLink.Key:             {404, 1, "Link Not Found"},
	models.ErrSuspended.Key:          {403, 19, "Merchant Blacklisted"},
	models.ErrNotGranted.Key:         {403, 1, "Feature Not Allowed"},
	models.ErrServiceOff.Key:         {403, 1, "Feature Not Allowed"},
	models.ErrNoSandboxBackend.Key:   {403, 1, "Feature Not Allowed. The service has no sandbox"},
	models.ErrBackendBusy.Key:        {429, 0, "Too Many Requests. Too many are under way at once"},
	models.ErrBackendPaused.Key:      {500, 2, "External Server Error. The service is paused"},
	models.ErrBackendUnreachable.Key: {500, 2, "External Server Error"},
	models.ErrBackendAnswer.Key:      {500, 2, "External Server Error"},
	models.ErrBackendTimeout.Key:     {504, 0, "Timeout"},
	models.ErrRateLimit.Key:          {429, 0, "Too Many Requests"},
	models.ErrOverloaded.Key:         {429, 0, "Too Many Requests. Too many are under way at once"},
	models.ErrFirewall.Key:           {400, 0, "Bad Request. The firewall has refused it"},
	models.ErrExternalIDUsed.Key:     {409, 0, "Conflict"},
	models.ErrOutsideHours.Key:       {403, 6, "Feature Not Allowed At This Time"},
	models.ErrInconsistent.Key:       {404, 18, "Inconsistent Request"},
	models.ErrAlreadyPaid.Key:        {409, 1, "Duplicate partnerReferenceNo"},
	models.ErrNoTopup.Key:            {404, 1, "Transaction Not Found"},
	models.ErrNoPackage.Key:          {404, 1, "Package Not Found"},
	models.ErrSimulated.Key:          InternalError,
	models.ErrSimulatedGeneral.Key:   {500, 0, "General Error"},
	models.ErrRestored.Key: {
		500,
		1,
		"Internal Server Error. The provider is recovering from an outage. " +
			"Repeat the request later",
	},
	models.ErrWalletRefused.Key: {403, 15, "Transaction Not Permitted"},
	models.ErrWalletUnavailable.Key: {
		403,
		15,
		"Transaction Not Permitted. The wallet is unavailable",
	},
	models.ErrRefunded.Key:        {404, 4, "Transaction Cancelled"},
	models.ErrTimeout.Key:         {504, 0, "Timeout"},
	models.ErrBelowMinimum.Key:    {404, 13, "Invalid Amount"},
	models.ErrAboveMaximum.Key:    {403, 2, "Exceeds Transaction Amount Limit"},
	models.ErrDailyLimit.Key:      {403, 20, "Merchant Limit Exceed"},
	models.ErrMonthlyLimit.Key:    {403, 20, "Merchant Limit Exceed"},
	models.ErrUnknownCustomer.Key: {404, 11, "Invalid Card/Account/Customer"},
	models.ErrWalletFrozen.Key:    {403, 5, "Do Not Honor"},
	models.ErrWalletDormant.Key:   {403, 9, "Dormant Account"},
	models.ErrWalletClosed.Key:    {403, 18, "Inactive Card/Account/Customer"},
	models.ErrWalletFull.Key:      {403, 23, "Account Limit Exceed"},
	models.ErrWalletMonthly.Key:   {403, 23, "Account Limit Exceed"},
	models.ErrSuspectedFraud.Key:  {403, 3, "Suspected Fraud"},
	models.ErrWalletFraud.Key:     {403, 3, "Suspected Fraud"},
	models.ErrNoFunds.Key:         {403, 14, "Insufficient Funds"},
}

// CaseOf returns the case that answers err. Its message names the field at
// fault, and says how to mend it.
func CaseOf(err error) Case {
	refusal, ok := errors.AsType[*models.Error](err)
	if !ok {
		return InternalError
	}
	answer, known := Cases[refusal.Key]
	if !known {
		return InternalError
	}
	if refusal.Field != "" {
		answer.Message += " " + refusal.Field
	}
	if hint := refusal.Args["Hint"]; hint != "" {
		answer.Message += ". " + hint
	}
	return answer
}

func unreadable(hint string) error { return models.ErrUnreadable.With("Hint", hint) }

func malformed(field, hint string) error {
	return models.ErrMalformedField.At(field).With("Hint", hint)
}
