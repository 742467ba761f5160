// SPDX-License-Identifier: GPL-3.0-or-later
// What one user's virtual USRPs share across processes: a file that holds the latest packets.
#pragma once

#include "packet.h"

#include <string>

namespace zczvirt {

class Air
{
public:
    explicit Air(const std::string& name);
    ~Air();
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;

    void broadcast(const Packet& packet);

    // Reads the oldest packet that this listener has not had yet; false if there is none.
    bool listen(Packet& packet);

private:
    void join();
    uint64_t packets_sent() const;

    std::string path_;
    int file_ = -1;
    uint64_t packets_heard_ = 0;
};

} // namespace zczvirt
