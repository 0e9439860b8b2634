package snap

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// WebhookEvent is what the ewallet-topup format calls its event. Others may
// share its URL.
const WebhookEvent = "ewallet-topup"

// WebhookSkew is how far a webhook's timestamp may be from its receiver's clock.
const WebhookSkew = 300 * time.Second

// Webhook is a body in the ewallet-topup format. Receivers sort its keys before
// they hash it, so every field here is in that order.
type Webhook struct {
	Data            WebhookData `json:"data"`
	Event           string      `json:"event"`
	ResponseCode    string      `json:"response_code"`
	ResponseMessage string      `json:"response_message"`
}

// WebhookData is the top-up in a Webhook.
type WebhookData struct {
	BalanceAfter WebhookAmount `json:"balance_after"`
	Ewallet      struct {
		Code           string  `json:"code"`
		CustomerName   *string `json:"customer_name"`
		CustomerNumber string  `json:"customer_number"`
	} `json:"ewallet"`
	FailedCode         string        `json:"failed_code,omitempty"`
	FailedReason       string        `json:"failed_reason,omitempty"`
	Fee                WebhookAmount `json:"fee"`
	GrossAmount        WebhookAmount `json:"gross_amount"`
	NetAmount          WebhookAmount `json:"net_amount"`
	Notes              string        `json:"notes"`
	PostTimestamp      string        `json:"post_timestamp"`
	ProcessedTimestamp string        `json:"processed_timestamp"`
	ReferenceNumber    string        `json:"reference_number"`
	TransactionID      string        `json:"transaction_id"`
	TransactionStatus  struct {
		Code string `json:"code"`
		Desc string `json:"desc"`
	} `json:"transaction_status"`
}

// WebhookAmount is money in a Webhook.
type WebhookAmount struct {
	Currency string `json:"currency"`
	Value    string `json:"value"`
}

type webhookCode struct{ code, message string }

var (
	webhookFailure   = webhookCode{"SP001", "Transaction Failure"}
	beneficiaryLimit = webhookCode{"SP006", "Exceed Beneficiary Limit"}
	accountLimit     = webhookCode{"SP007", "Exceed Account Limit"}
)

// webhookFailures gives each business refusal its SP code and its failed_code.
var webhookFailures = map[string]struct {
	webhookCode
	failed string
}{
	models.ErrNoFunds.Key: {
		webhookCode{"SP003", "Insufficient Balance"},
		"INSUFFICIENT_BALANCE",
	},
	models.ErrWalletFull.Key:    {beneficiaryLimit, "BENEFICIARY_LIMIT"},
	models.ErrWalletMonthly.Key: {beneficiaryLimit, "BENEFICIARY_LIMIT"},
	models.ErrAboveMaximum.Key:  {accountLimit, "ABOVE_MAXIMUM"},
	models.ErrDailyLimit.Key:    {accountLimit, "DAILY_LIMIT"},
	models.ErrMonthlyLimit.Key:  {accountLimit, "MONTHLY_LIMIT"},
	models.ErrUnknownCustomer.Key: {
		webhookCode{"SP010", "Beneficiary Account Not Found"},
		"ACCOUNT_NOT_FOUND",
	},
	models.ErrWalletUnavailable.Key: {
		webhookCode{"SP011", "Beneficiary Vendor Not Active"},
		"VENDOR_NOT_ACTIVE",
	},
	models.ErrBelowMinimum.Key:   {webhookFailure, "BELOW_MINIMUM"},
	models.ErrWalletFrozen.Key:   {webhookFailure, "ACCOUNT_FROZEN"},
	models.ErrWalletDormant.Key:  {webhookFailure, "ACCOUNT_DORMANT"},
	models.ErrWalletClosed.Key:   {webhookFailure, "ACCOUNT_CLOSED"},
	models.ErrSuspectedFraud.Key: {webhookFailure, "SUSPECTED_FRAUD"},
	models.ErrWalletFraud.Key:    {webhookFailure, "SUSPECTED_FRAUD"},
	models.ErrWalletRefused.Key:  {webhookFailure, "VENDOR_REFUSED"},
}

// WebhookOf reports the outcome that a top-up reached at that time. The
// customer's name may be empty.
func WebhookOf(topup models.Topup, at time.Time, customerName string) Webhook {
	amount := func(sen models.Money) WebhookAmount {
		return WebhookAmount{Currency: Currency, Value: sen.String()}
	}
	milliseconds := func(at time.Time) string { return strconv.FormatInt(at.UnixMilli(), 10) }
	data := WebhookData{
		TransactionID:      topup.Reference,
		ReferenceNumber:    topup.PartnerReference,
		Notes:              topup.Details.Notes,
		PostTimestamp:      milliseconds(topup.CreatedAt),
		ProcessedTimestamp: milliseconds(at),
		GrossAmount:        amount(topup.Gross()),
		Fee:                amount(topup.Fee),
		NetAmount:          amount(topup.Net),
		BalanceAfter:       amount(topup.BalanceAfter),
	}
	// The format writes a whole balance without its decimals.
	data.BalanceAfter.Value = strings.TrimSuffix(data.BalanceAfter.Value, ".00")
	data.Ewallet.Code = topup.Wallet
	data.Ewallet.CustomerNumber = topup.Customer
	if customerName != "" {
		data.Ewallet.CustomerName = &customerName
	}
	data.TransactionStatus.Code, data.TransactionStatus.Desc = statusOf(topup.Status)
	answer := webhookCode{"SP000", "Successfully"}
	switch topup.Status {
	case models.TopupFailed:
		failure, named := webhookFailures[topup.Refusal]
		if !named {
			failure.webhookCode = webhookFailure
			failure.failed = "REFUSED"
		}
		answer = failure.webhookCode
		data.FailedCode = failure.failed
		data.FailedReason = CaseOf(topup.Err()).Message
		data.ProcessedTimestamp = ""
	case models.TopupRefunded:
		// A receiver that reads only the SP code must not go on believing in a success.
		answer = webhookFailure
		data.FailedCode = "REFUNDED"
		data.FailedReason = CaseOf(topup.Err()).Message
	default:
	}
	return Webhook{
		Data:            data,
		Event:           WebhookEvent,
		ResponseCode:    answer.code,
		ResponseMessage: answer.message,
	}
}

// Encode returns the webhook's body.
func (w Webhook) Encode() []byte { return encodeForRehashing(w) }

// CallbackOf is a body in the snap format: what service 39 would answer.
func CallbackOf(topup models.Topup) []byte {
	return encodeForRehashing(StatusAnswer(topup).coded(models.ServiceTopupStatus))
}

// encodeForRehashing writes JSON that comes out the same when a receiver parses
// and encodes it. Encoders disagree on U+2028 and U+2029, so each becomes a
// space.
func encodeForRehashing[T any](body T) []byte {
	separators := strings.NewReplacer(`\\`, `\\`, `\u2028`, " ", `\u2029`, " ")
	return []byte(separators.Replace(string(encodePlainly(body))))
}

func encodePlainly(value any) []byte {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // it is only text and numbers
	return bytes.TrimSpace(encoded.Bytes())
}

// WebhookText is what is signed. The target is the path and the query.
func WebhookText(target, bearer string, body []byte, unixSeconds string) string {
	return "POST:" + target + ":" + bearer + ":" + BodyHash(body) + ":" + unixSeconds
}

// Sorted returns a webhook's body as its sender hashed it, which need not be
// how it was sent: compact, with its keys in order.
func Sorted(body []byte) ([]byte, error) {
	if err := CheckSize(body); err != nil {
		return nil, err
	}
	// parse refuses a body that could mean two things.
	if _, err := parse(body); err != nil {
		return nil, errNotJSON
	}
	var value map[string]any
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return nil, errNotJSON
	}
	return encodePlainly(value), nil
}
