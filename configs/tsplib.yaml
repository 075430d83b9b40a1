# The 54 hard cases of the p-center literature. Put TSPLIB's four files in data/p-center/tsplib.
# With --jobs 1 each case has all the cores. docs/tsplib.md has the records.
name: tsplib
dataset: {name: points, metric: euclidean}
oracle: {name: exact}
algorithm: {name: cover, time_limit: 20}
repetitions: 1
sweep:
  rows:
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 10}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 20}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 30}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 40}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 50}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 60}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 70}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 80}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 90}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 100}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 110}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 120}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 130}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 140}
    - {path: ../data/p-center/tsplib/u1060.tsp, k: 150}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 10}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 20}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 30}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 40}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 50}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 60}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 70}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 80}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 90}
    - {path: ../data/p-center/tsplib/rl1323.tsp, k: 100}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 10}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 20}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 30}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 40}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 50}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 60}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 70}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 80}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 90}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 100}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 110}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 120}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 130}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 140}
    - {path: ../data/p-center/tsplib/u1817.tsp, k: 150}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 10}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 20}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 30}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 40}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 50}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 100}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 150}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 200}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 250}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 300}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 350}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 400}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 450}
    - {path: ../data/p-center/tsplib/pcb3038.tsp, k: 500}
