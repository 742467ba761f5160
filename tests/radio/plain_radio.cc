// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module for a radio with no clock, such as a HackRF or a Pluto: driver=zczplain.
//
// It is the virtual USRP with its times, its timed sending and its tuning offset hidden.
// With only=receive it cannot send, as an RTL-SDR cannot.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <memory>

namespace {

using namespace SoapySDR;

class PlainRadio : public Device
{
public:
    explicit PlainRadio(Kwargs args) : sends_(args["only"] != "receive")
    {
        args.erase("only");
        args["driver"] = "uhd";
        args["type"] = "zczvirt";
        usrp_.reset(Device::make(args));
    }

    std::string getDriverKey() const override { return "zczplain"; }
    std::string getHardwareKey() const override { return "plain radio (virtual)"; }
    size_t getNumChannels(int way) const override { return way == SOAPY_SDR_RX || sends_; }

    void setGain(int way, size_t, double gain) override { usrp_->setGain(way, 0, gain); }
    double getGain(int way, size_t) const override { return usrp_->getGain(way, 0); }
    Range getGainRange(int way, size_t) const override { return usrp_->getGainRange(way, 0); }
    void setSampleRate(int way, size_t, double rate) override
    {
        usrp_->setSampleRate(way, 0, rate);
    }
    double getSampleRate(int way, size_t) const override { return usrp_->getSampleRate(way, 0); }
    double getFrequency(int way, size_t) const override { return usrp_->getFrequency(way, 0); }
    void setFrequency(int way, size_t, double freq, const Kwargs&) override
    {
        usrp_->setFrequency(way, 0, freq);
    }

    Stream* setupStream(int way, const std::string& format, const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        return usrp_->setupStream(way, format, channels);
    }
    void closeStream(Stream* stream) override { usrp_->closeStream(stream); }
    int activateStream(Stream* stream, int flags, long long, size_t) override
    {
        return flags ? SOAPY_SDR_NOT_SUPPORTED : usrp_->activateStream(stream);
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        return usrp_->deactivateStream(stream);
    }

    int readStream(Stream* stream, void* const* buffers, size_t count, int& flags, long long&,
                   long timeout) override
    {
        long long hidden;
        const int result = usrp_->readStream(stream, buffers, count, flags, hidden, timeout);
        flags = 0;
        return result;
    }

    int writeStream(Stream* stream, const void* const* buffers, size_t count, int& flags, long long,
                    long timeout) override
    {
        flags &= SOAPY_SDR_END_BURST;
        return usrp_->writeStream(stream, buffers, count, flags, 0, timeout);
    }

    int readStreamStatus(Stream* stream, size_t& channels, int& flags, long long&,
                         long timeout) override
    {
        long long hidden;
        const int result = usrp_->readStreamStatus(stream, channels, flags, hidden, timeout);
        flags = 0;
        return result;
    }

private:
    const bool sends_;
    std::unique_ptr<Device, void (*)(Device*)> usrp_{ nullptr, Device::unmake };
};

KwargsList find_radio(const Kwargs& args)
{
    const bool is_named = args.count("driver") && args.at("driver") == "zczplain";
    return is_named ? KwargsList{ args } : KwargsList{};
}

Device* make_radio(const Kwargs& args) { return new PlainRadio(args); }

const Registry registered("zczplain", find_radio, make_radio, SOAPY_SDR_ABI_VERSION);

} // namespace
