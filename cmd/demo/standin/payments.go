package standin

import (
	"cmp"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// The beneficiaries' accounts whose transfers do not simply succeed.
const (
	UnknownAccount = "9900000001" // is refused
	SlowAccount    = "9900000002" // is pending, until its status is asked for
	FaultyAccount  = "9900000003" // is paid, but answered with an error
)

// statusInitiated is that of a QRIS code that nobody has paid.
const statusInitiated = "01"

// payment is a transfer, a QRIS code, or a payment or a refund of one.
type payment struct {
	key       paymentKey
	reference text // the core's own
	amount    models.Money
	parties   string
	refunded  models.Money
	status    text
	receipt   answer
}

type paymentKey struct {
	client    string
	service   models.Service
	reference text // the partner's
}

func (c call) paymentKey() paymentKey {
	reference := cmp.Or(text(c.payment.PartnerReference), c.PartnerReferenceNo)
	return paymentKey{client: c.client, service: c.service.Code, reference: reference}
}

// book remembers a new payment. One with no reference is never taken for a repeat.
func (c *Core) book(received call, status text) *payment {
	p := &payment{
		key:       received.paymentKey(),
		reference: newReference(),
		amount:    received.payment.Amount,
		parties:   received.payment.PartiesDigest,
		status:    status,
	}
	p.receipt = answer{
		outcome:            snap.Successful,
		ReferenceNo:        p.reference,
		PartnerReferenceNo: p.key.reference,
		Amount:             amountOf(p.amount),
	}
	if received.service.ReferenceField == "partnerBulkId" {
		p.receipt = answer{
			outcome:       snap.Successful,
			BulkID:        p.reference,
			PartnerBulkID: p.key.reference,
		}
	}
	stored := p.key
	stored.reference = cmp.Or(stored.reference, p.reference)
	c.payments.put(stored, p)
	return p
}

// repeat answers a call that has the payment's reference again.
func (p *payment) repeat(received call) answer {
	if p.amount != received.payment.Amount || p.parties != received.payment.PartiesDigest {
		return answer{outcome: inconsistent}
	}
	receipt := p.receipt
	if p.status == snap.StatusPending {
		receipt.outcome = snap.InProgress
	}
	return receipt
}

func (c *Core) pay(received call) answer {
	if earlier, isRepeat := c.payments.get(received.paymentKey()); isRepeat {
		return earlier.repeat(received)
	}
	switch received.beneficiary() {
	case UnknownAccount:
		return answer{outcome: unknownAccount}
	case SlowAccount:
		return c.book(received, snap.StatusPending).repeat(received)
	case FaultyAccount:
		c.book(received, snap.StatusSuccess)
		return answer{outcome: snap.InternalError}
	default:
		return c.book(received, snap.StatusSuccess).receipt
	}
}

func (c *Core) inquireBeneficiary(received call) answer {
	if received.beneficiary() == UnknownAccount {
		return answer{outcome: unknownAccount}
	}
	found := c.acknowledge(received)
	found.BeneficiaryAccountNo = received.BeneficiaryAccountNo
	found.BeneficiaryAccountNumber = received.BeneficiaryAccountNumber
	found.BeneficiaryBankCode = received.BeneficiaryBankCode
	found.BeneficiaryAccountName = "Citra Contoh"
	return found
}

// acknowledge answers a call that leaves nothing to remember.
func (c *Core) acknowledge(received call) answer {
	return answer{
		outcome:            snap.Successful,
		ReferenceNo:        newReference(),
		PartnerReferenceNo: received.PartnerReferenceNo,
		Amount:             received.Amount,
	}
}

// original returns the newest of the client's payments that a call names. It looks only
// in the call's own family of services.
func (c *Core) original(received call) (*payment, bool) {
	theirs := received.OriginalPartnerReferenceNo
	ours := received.OriginalReferenceNo
	if theirs == "" && ours == "" {
		return nil, false
	}
	for _, p := range c.payments.newestFirst {
		if p.key.client != received.client {
			continue
		}
		if cmp.Or(theirs, p.key.reference) != p.key.reference {
			continue
		}
		if cmp.Or(ours, p.reference) == p.reference && received.concerns(p.key.service) {
			return p, true
		}
	}
	return nil, false
}

func (c call) concerns(code models.Service) bool {
	service, _ := models.StandardService(code)
	return service.Group == c.service.Group || slices.Contains(c.service.ReportsOn, code)
}

func (p *payment) report() answer {
	return answer{
		outcome:                    snap.Successful,
		OriginalReferenceNo:        p.reference,
		OriginalPartnerReferenceNo: p.key.reference,
		ServiceCode:                p.key.service,
		LatestTransactionStatus:    p.status,
		Amount:                     amountOf(p.amount),
	}
}

func (c *Core) tellStatus(received call) answer {
	p, found := c.original(received)
	if !found {
		return answer{outcome: notFound}
	}
	if p.status == snap.StatusPending {
		p.status = snap.StatusSuccess
	}
	return p.report()
}

func (c *Core) cancel(received call) answer {
	p, found := c.original(received)
	if !found {
		return answer{outcome: notFound}
	}
	if p.status != statusInitiated && p.status != snap.StatusCancelled {
		return answer{outcome: invalidStatus}
	}
	p.status = snap.StatusCancelled
	return p.report()
}

func (c *Core) refund(received call) answer {
	if earlier, isRepeat := c.payments.get(received.paymentKey()); isRepeat {
		return earlier.repeat(received)
	}
	p, found := c.original(received)
	if !found {
		return answer{outcome: notFound}
	}
	if p.status != snap.StatusSuccess {
		return answer{outcome: invalidStatus}
	}
	if received.payment.Amount > p.amount-p.refunded {
		return answer{outcome: invalidAmount}
	}
	p.refunded += received.payment.Amount
	if p.refunded == p.amount {
		p.status = snap.StatusRefunded
	}
	refund := c.book(received, snap.StatusSuccess)
	refund.receipt = answer{
		outcome:                    snap.Successful,
		OriginalReferenceNo:        p.reference,
		OriginalPartnerReferenceNo: p.key.reference,
		RefundNo:                   refund.reference,
		PartnerRefundNo:            refund.key.reference,
		RefundAmount:               amountOf(refund.amount),
	}
	return refund.receipt
}

// generateQR makes a code that no real wallet can scan.
func (c *Core) generateQR(received call) answer {
	received.payment.Amount = received.Amount.money()
	if earlier, isRepeat := c.payments.get(received.paymentKey()); isRepeat {
		return earlier.repeat(received)
	}
	code := c.book(received, statusInitiated)
	code.receipt.QRContent = "DEMO-QRIS-" + code.reference
	return code.receipt
}

func (c *Core) decodeQR(received call) answer {
	if received.QRContent == "" {
		return answer{outcome: snap.CaseOf(models.ErrMissingField.At("qrContent"))}
	}
	for _, p := range c.payments.newestFirst {
		if p.receipt.QRContent == received.QRContent {
			decoded := c.acknowledge(received)
			decoded.Amount = amountOf(p.amount)
			return decoded
		}
	}
	return answer{outcome: notFound}
}
