// The virtual USRP as UHD sees it: the property tree that multi_usrp reads, and the registration.
#include "receiver.h"
#include "transmitter.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

namespace zczvirt {
namespace {

constexpr int64_t max_divider = 512;

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args)
        : radio_(std::make_shared<Radio>(Settings(args)))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        put<std::string>("/name", "Virtual USRP");
        add_motherboard(args.get("serial", "0"));
        add_time();
        add_converter("tx", &Radio::tx);
        add_converter("rx", &Radio::rx);
        add_front_end("tx", &Radio::tx, {"TX/RX"});
        add_front_end("rx", &Radio::rx, {"RX2", "TX/RX"});
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        return std::make_shared<Receiver>(radio_);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        return std::make_shared<Transmitter>(radio_);
    }

    bool recv_async_msg(Event& event, double timeout) override
    {
        return radio_->next_event(event, timeout);
    }

private:
    using Side = Chain Radio::*;
    using Names = std::vector<std::string>;

    static void check(const uhd::stream_args_t& args)
    {
        const bool first_channel = args.channels.empty() || args.channels == std::vector<size_t>{0};
        if (args.cpu_format != "fc32" || !first_channel)
            throw std::invalid_argument("the virtual USRP streams only fc32, on channel 0");
    }

    // Turns action(radio, values...) into a callback for the tree that holds the radio's lock.
    template <class Function> auto locked(Function action)
    {
        return [radio = radio_, action](const auto&... values) {
            const Lock lock(radio->mutex);
            return action(*radio, values...);
        };
    }

    template <class T> void put(const uhd::fs_path& path, const T& value)
    {
        _tree->create<T>(path).set(value);
    }

    // One of `options`, at first the first.
    void add_choice(const uhd::fs_path& path, const Names& options)
    {
        put(path / "options", options);
        _tree->create<std::string>(path / "value")
            .set_coercer([=](const std::string& name) {
                if (std::find(options.begin(), options.end(), name) == options.end())
                    throw std::invalid_argument("the virtual USRP has no " + name);
                return name;
            })
            .set(options.front());
    }

    // A number that is coerced into its range and to a whole step, without complaint.
    uhd::property<double>& add_knob(const uhd::fs_path& path, double low, double high, double step)
    {
        put(path / "range", uhd::meta_range_t(low, high, step));
        return _tree->create<double>(path / "value").set_coercer([=](double value) {
            return std::round(std::clamp(value, low, high) / step) * step;
        });
    }

    auto stored_in(Side side, double Chain::*field)
    {
        return locked([=](Radio& radio, double value) { radio.*side.*field = value; });
    }

    void add_motherboard(const std::string& serial)
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        put(board_ / "eeprom", eeprom);
        put<std::string>(board_ / "name", "zczvirt");
        put(board_ / "sensors/ref_locked", uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
        add_choice(board_ / "clock_source", {"internal", "external"});
        add_choice(board_ / "time_source", {"internal", "external"});
        _tree->create<double>(board_ / "tick_rate")
            .set_publisher([rate = radio_->settings.tick_rate] { return rate; });

        // set_user_register(0, n) makes an overflow that loses the next n samples.
        using Write = std::pair<uint8_t, uint32_t>;
        _tree->create<Write>(board_ / "user/regs")
            .add_coerced_subscriber(locked([](Radio& radio, const Write& write) {
                radio.samples_to_lose += write.first == 0 ? write.second : 0;
            }));
    }

    void add_time()
    {
        _tree->create<Time>(board_ / "time/now")
            .set_publisher(locked([](Radio& radio) { return radio.clock.now(); }))
            .add_coerced_subscriber(
                locked([](Radio& radio, const Time& time) { radio.clock.set_now(time); }));
        _tree->create<Time>(board_ / "time/pps")
            .set_publisher(locked([](Radio& radio) { return radio.clock.last_pps(); }))
            .add_coerced_subscriber(
                locked([](Radio& radio, const Time& time) { radio.clock.set_next_pps(time); }));
    }

    void add_converter(const std::string& direction, Side side)
    {
        const uhd::fs_path dsp = board_ / (direction + "_dsps/0");
        const double ticks = radio_->settings.tick_rate;
        uhd::meta_range_t rates;
        for (int64_t divider = max_divider; divider >= 1; --divider)
            rates.push_back(uhd::range_t(ticks / divider));
        put(dsp / "rate/range", rates);
        _tree->create<double>(dsp / "rate/value")
            .set_coercer(locked([=](Radio& radio, double rate) {
                Chain& chain = radio.*side;
                chain.divider = std::llround(ticks / std::clamp(rate, ticks / max_divider, ticks));
                return radio.rate(chain);
            }))
            .set(1e6);
        add_knob(dsp / "freq", -ticks / 2, ticks / 2, std::ldexp(ticks, -32))
            .add_coerced_subscriber(stored_in(side, &Chain::dsp_freq))
            .set(0);
        put(board_ / (direction + "_codecs/A/gains"), 0); // must exist to be listed
        put<std::string>(board_ / (direction + "_codecs/A/name"), "ideal");
        put(board_ / (direction + "_subdev_spec"), uhd::usrp::subdev_spec_t("A:0"));
    }

    void add_front_end(const std::string& direction, Side side, const Names& antennas)
    {
        const uhd::fs_path front = board_ / ("dboards/A/" + direction + "_frontends/0");
        put<std::string>(front / "name", "zczvirt " + direction);
        put<std::string>(front / "connection", "IQ");
        put(front / "use_lo_offset", false);
        put(front / "sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        add_choice(front / "antenna", antennas);
        add_knob(front / "bandwidth", 200e3, 100e6, 1).set(100e6);
        add_knob(front / "freq", 50e6, 6e9, 1e3)
            .add_coerced_subscriber(stored_in(side, &Chain::lo_freq))
            .set(1e9);
        add_knob(front / "gains/PGA", 0, 60, 0.5)
            .add_coerced_subscriber(stored_in(side, &Chain::gain_db))
            .set(0);
    }

    const std::shared_ptr<Radio> radio_;
    const uhd::fs_path board_ = "/mboards/0";
};

// UHD gives all blocks in a process that find the same address one device, made with the first
// block's arguments. So the address holds the serial number and nothing else.
uhd::device_addrs_t find_device(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "zczvirt")
        return {};
    uhd::device_addr_t address("type=zczvirt");
    address["serial"] = hint.get("serial", "0");
    return {address};
}

uhd::device::sptr make_device(const uhd::device_addr_t& args)
{
    return std::make_shared<Device>(args);
}

// This may run within libuhd's own static initialisation, so it does nothing but register.
[[maybe_unused]] const bool registered =
    (uhd::device::register_device(find_device, make_device, uhd::device::USRP), true);

} // namespace
} // namespace zczvirt
