package snap

import (
	"math"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Device is what a partner says of the consumer's device (§2.1.6 b), each value
// in one spelling.
type Device struct{ ID, Address, Latitude, Longitude string }

func (d Device) describe(details models.OrderDetails) models.OrderDetails {
	details.DeviceID = d.ID
	details.CustomerAddress = d.Address
	details.Latitude = d.Latitude
	details.Longitude = d.Longitude
	return details
}

// readDevice leaves out a value that it cannot read. Its error names the first
// header that a B2B2C request has wrong.
func readDevice(header func(name string) string) (Device, error) {
	var device Device
	var first firstRefusal
	read := func(name string, normalise func(string) string, hint string) string {
		sent := strings.TrimSpace(header(name))
		value := normalise(sent)
		if sent != "" && value == "" {
			first.refuse(malformed(name, hint))
		}
		return value
	}
	device.ID = read("X-DEVICE-ID", deviceID, "Send up to 400 characters")
	if device.ID == "" {
		first.refuse(models.ErrMissingField.At("X-DEVICE-ID"))
	}
	device.Address = read(
		"X-IP-ADDRESS",
		ipAddress,
		"Send the consumer's IP address, as in 203.0.113.7",
	)
	device.Latitude = read("X-LATITUDE", degrees(90), "Send decimal degrees, as in -6.1754")
	device.Longitude = read("X-LONGITUDE", degrees(180), "Send decimal degrees, as in 106.8272")
	return device, first.err
}

func deviceID(sent string) string {
	if !isText(sent, 400) {
		return ""
	}
	return models.HideSecrets(sent)
}

func ipAddress(sent string) string {
	address, err := netip.ParseAddr(sent)
	if err != nil {
		return ""
	}
	return address.Unmap().WithZone("").String()
}

// The standard allows 10 characters, fewer than its own example has.
var degreesShape = regexp.MustCompile(`^[+-]?\d{1,3}(\.\d{1,20})?$`)

func degrees(limit float64) func(string) string {
	return func(sent string) string {
		if !degreesShape.MatchString(sent) {
			return ""
		}
		value, _ := strconv.ParseFloat(sent, 64) // it has the shape of one
		if math.Abs(value) > limit {
			return ""
		}
		return strconv.FormatFloat(value+0, 'f', -1, 64) // adding zero takes the sign off -0
	}
}
