package upstream

import (
	"cmp"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// inquiryRequest is service 37. It has a reference of its own, since some
// upstreams would take the order's for used.
func (c *connector) inquiryRequest(order wallet.Order) snap.Request {
	amount := order.Amount
	if c.Has(models.NominalInquiry) {
		amount = models.Rupiah
	}
	return c.request(models.ServiceAccountInquiry, snap.RequestBody{
		PartnerReferenceNo: snap.NewExternalID(),
		CustomerNumber:     c.number(order.Customer),
		Amount:             snap.IDR(amount),
		TransactionDate:    snap.Timestamp(c.now()),
	})
}

// orderRequest is service 38, with the standard's optional fields, which many
// upstreams demand. Fee is the upstream's own.
func (c *connector) orderRequest(order wallet.Order, fee models.Money) snap.Request {
	const maxName = 96 // with the mark of a cut, within the 100 that Midtrans allows
	request := c.request(models.ServiceTopup, snap.RequestBody{
		PartnerReferenceNo: order.Reference,
		CustomerNumber:     c.number(order.Customer),
		CustomerName:       models.Storable(order.CustomerName, maxName),
		Amount:             snap.IDR(order.Amount),
		FeeAmount:          snap.IDR(fee),
		TransactionDate:    snap.Timestamp(order.OrderedAt),
		// The partner's own notes may hold what the upstream forbids.
		Notes: "Top up " + order.Reference,
	})
	request.ExternalID = cmp.Or(order.AttemptID, request.ExternalID)
	return request
}

// statusRequest is service 39, with each of the order's three ids that is known.
func (c *connector) statusRequest(order wallet.Order) snap.Request {
	return c.request(models.ServiceTopupStatus, snap.RequestBody{
		OriginalPartnerReferenceNo: order.Reference,
		OriginalReferenceNo:        order.WalletReference,
		OriginalExternalID:         order.AttemptID,
		ServiceCode:                models.ServiceTopup,
	})
}

func (c *connector) request(service models.Service, body snap.RequestBody) snap.Request {
	body.AdditionalInfo = []byte(c.AdditionalInfo)
	request := body.Request(service, c.Account(), c.now())
	request.Channel = c.Channel
	return request
}

// number spells a customer's number as the upstream wants it.
func (c *connector) number(customer string) string {
	if national, found := strings.CutPrefix(customer, "62"); found && c.Has(models.LocalNumbers) {
		return "0" + national
	}
	return customer
}
