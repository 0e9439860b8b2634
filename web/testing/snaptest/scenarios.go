package snaptest

// TopupScenarios returns a request for each row of ASPI's sheet, made as its page says.
func (c Client) TopupScenarios() []*Request {
	const ordinary = "6281234567891"
	inquiry := func(customer string) *Request {
		return c.Request(InquiryPath, OrderBody("i", customer, "10000.00"))
	}
	topup := func(customer string) *Request {
		return c.Topup("t-"+customer, customer, "10000.00")
	}
	stranger := c
	stranger.Token = "made-up"
	first := topup("6281234567890")
	return []*Request{
		first,
		stranger.Topup("a", ordinary, "10000.00"),
		topup(ordinary).With("X-SIGNATURE", "AAAA"),
		c.Request(TopupPath, `{"partnerReferenceNo":"b","customerNumber":"0812345678"}`),
		c.Topup("c", ordinary, "10000"),
		topup(ordinary).With("X-EXTERNAL-ID", first.Header.Get("X-EXTERNAL-ID")),
		inquiry(ordinary), inquiry("6281100000011"), inquiry("6281100000002"), inquiry("6281100000012"),
		topup("6281100000012"), topup("6281100000002"), topup("6281100000013"),
		c.Status("t-6281234567890"), c.Status("never"), c.Status("6281100000014"),
	}
}
