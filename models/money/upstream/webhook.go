package upstream

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Webhook is a request that claims to come from an upstream.
type Webhook struct {
	Code                                string // of the upstream
	Target                              string // the path and the query, as they were received
	Authorization, Signature, Timestamp string
	Body                                []byte
}

// Notice is what a webhook says of one top-up. With no reference, it was another
// event that shares the URL.
type Notice struct {
	Reference string // ours
	Silent    bool   // it names the top-up, and no status that Gerbang can read
	wallet.Outcome
}

// Verify checks a webhook's time and signature, and reads it.
func (u *Upstreams) Verify(ctx context.Context, w Webhook) (Notice, error) {
	seconds, _ := strconv.ParseInt(w.Timestamp, 10, 64)
	if u.db.Now().Sub(time.Unix(seconds, 0)).Abs() > snap.WebhookSkew {
		return Notice{}, models.ErrTimestamp
	}
	upstream, err := find(u.db.Session(ctx).Where("not plugged"), w.Code)
	if errors.Is(err, models.ErrNotFound) {
		return Notice{}, models.ErrUnknownClient
	}
	if err != nil {
		return Notice{}, err
	}
	c, err := u.connector(ctx, upstream)
	if err != nil {
		return Notice{}, err
	}
	sorted, err := snap.Sorted(w.Body)
	if err != nil {
		return Notice{}, err
	}
	signs := func(body []byte) bool {
		signed := snap.WebhookText(w.Target, snap.Bearer(w.Authorization), body, w.Timestamp)
		return keys.VerifyHMAC(c.secret, signed, w.Signature)
	}
	if !signs(w.Body) && !signs(sorted) {
		return Notice{}, models.ErrSignature
	}
	return readNotice(sorted)
}

var webhookRefusals = map[snap.Text]*models.Error{
	"SP003": models.ErrWalletUnavailable,
	"SP006": models.ErrWalletFull,
	"SP010": models.ErrUnknownCustomer,
	"SP011": models.ErrWalletUnavailable,
}

func readNotice(body []byte) (Notice, error) {
	var head struct{ Event any }
	if err := json.Unmarshal(body, &head); err != nil || head.Event != snap.WebhookEvent {
		return Notice{}, err
	}
	var event struct {
		ResponseCode snap.Text `json:"response_code"`
		Data         struct {
			Reference snap.Text `json:"reference_number"`
			Theirs    snap.Text `json:"transaction_id"`
			Net       amount    `json:"net_amount"`
			Reason    snap.Text `json:"failed_reason"`
			Status    struct {
				Code, Desc snap.Text
			} `json:"transaction_status"`
			Ewallet struct {
				Customer snap.Text `json:"customer_number"`
			}
		}
	}
	if json.Unmarshal(body, &event) != nil || event.Data.Net.Value == "" {
		return Notice{}, models.ErrUnreadable.With("Hint", "The body is not an ewallet-topup event")
	}
	data := event.Data
	// A number that is masked does not parse, and so is not compared.
	customer, _ := models.ParseCustomerNumber(string(data.Ewallet.Customer))
	status := data.Status
	said := sentence(event.ResponseCode, status.Code, status.Desc, data.Reason, data.Net.Value)
	outcome := wallet.Outcome{
		State:     stateOf(status.Code),
		Refusal:   webhookRefusals[event.ResponseCode],
		Reference: string(data.Theirs),
		Customer:  customer,
		Amount:    data.Net.money(),
		Said:      said,
	}
	return Notice{Reference: strings.TrimSpace(string(data.Reference)), Outcome: outcome}, nil
}

// ReadNotification reads a notification in SNAP's own format, or in Midtrans's.
// It reports false for any other body. Nothing in it is verified: Gerbang does
// not hold upstreams' public keys.
func ReadNotification(body []byte) (Notice, bool) {
	var notification struct {
		snap.StatusFields
		OriginalPartnerReferenceNo, PartnerReferenceNo snap.Text
		Event                                          json.RawMessage
		MidtransReference                              snap.Text `json:"partner_reference_no"`
	}
	if json.Unmarshal(body, &notification) != nil || notification.Event != nil {
		return Notice{}, false
	}
	reference := cmp.Or(
		notification.OriginalPartnerReferenceNo,
		notification.PartnerReferenceNo,
		notification.MidtransReference,
	)
	status := notification.TransactionStatus()
	notice := Notice{Reference: strings.TrimSpace(string(reference)), Silent: status == ""}
	notice.State = stateOf(status)
	return notice, notice.Reference != ""
}
